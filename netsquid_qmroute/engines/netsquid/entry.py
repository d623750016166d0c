"""The two ways in: build a network on NetSquid, or join one that the user has built."""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...protocols.netsquid_import import require_netsquid

if TYPE_CHECKING:
    from ...physics import Hardware
    from ...protocols import Policies, ProtocolSettings, Strategy
    from ...routing.service import RoutingService
    from ..recording.demand_log import Recording
    from ..recording.events import Observer
    from ..simulation import Plugins, Simulation
    from ..world.classical_channels import MessageRule
    from .devices.programs import Programs
    from .user_script.attachment import Attachment

# A process has one NetSquid simulation.
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def fresh_netsquid() -> Iterator[None]:
    """A reset NetSquid in the DM formalism. Afterwards it is reset, with its former formalism."""
    ns = require_netsquid()
    with _ONE_AT_A_TIME:
        formalism = ns.get_qstate_formalism()
        ns.sim_reset()
        ns.set_qstate_formalism(ns.QFormalism.DM)
        try:
            yield
        finally:
            ns.sim_reset()
            ns.set_qstate_formalism(formalism)


@contextmanager
def open_simulation(
    planner: RoutingService,
    settings: ProtocolSettings,
    seed: int,
    recording: Recording,
    plugins: Plugins | None = None,
) -> Iterator[Simulation]:
    """A simulation on NetSquid nodes built for it. This resets NetSquid."""
    with fresh_netsquid():
        from .devices.node_builder import build_sites
        from .simulation import NetSquidSimulation

        sites = build_sites(planner.equipment)
        simulation = NetSquidSimulation(sites, planner, settings, seed, recording, plugins)
        try:
            yield simulation
        finally:
            simulation.close()


def attach(
    network: Any,
    links: Any = None,
    positions: Iterable[int] | Mapping[str, Iterable[int]] | None = None,
    *,
    memories: Mapping[str, Any] | None = None,
    use: Collection[str] = (),
    programs: Programs | Mapping[str, Programs] | None = None,
    strategy: str | Strategy | type[Strategy] | None = None,
    hardware: Hardware | Mapping[str, Any] | None = None,
    classical: Mapping[str, Any] | None = None,
    detection: Mapping[str, Any] | None = None,
    routing: Mapping[str, Any] | None = None,
    overlay: Mapping[str, Any] | None = None,
    seed: int | None = None,
    duration_s: float | None = None,
    start: bool = True,
    protocols: Iterable[Any] = (),
    policies: Policies | None = None,
    message_rules: Sequence[MessageRule] = (),
    observers: Sequence[Observer] = (),
) -> Attachment:
    """Add failure-tolerant routing to a NetSquid ``Network``, or to a collection of nodes.

    ``links`` is a list of ``(a, b, length_km)``, or anything that ``load_network`` takes; without
    it they are read from the network's connections. ``positions`` are the memory positions that
    the plugin may use, for all nodes or by node, and by default all of them. ``memories`` names a
    memory to use in place of a node's ``qmemory``. ``hardware``, ``classical``, ``detection``,
    ``routing`` and ``overlay`` take a scenario's keys, but stored qubits age under the memory's own
    noise models. ``strategy`` replaces that of ``routing``.

    ``use`` names what else of your network to use: its "gates", on which swaps and corrections
    then run as programs; the loss and delay of its "fibres"; its midpoint "sources". One warning
    lists what is found and not used. ``programs``, for all or by node, replace the usual ones.

    Without a ``seed``, one is derived from NetSquid's random state, which is never drawn from.
    The routing ends after ``duration_s``, if given. ``protocols`` are your ``UserProtocol``s, and
    subclasses to run in place of the usual four. With ``start=False`` none is started, and yours
    start with the first that you start on their node. The last three arguments are as for
    ``simulate``.

    Raises InputError, before changing anything, if the nodes cannot be used as asked.
    """
    require_netsquid()
    from ...network.parsing.values import located
    from ...protocols.user.protocol import is_protocol
    from ..simulation import Plugins
    from .user_script.setup import Wishes, attach_to

    blocks = {
        "classical": classical,
        "detection": detection,
        "routing": routing,
        "overlay": overlay,
    }
    if strategy is not None:
        blocks["routing"] = {**dict(routing or {}), "strategy": strategy}
    options: dict[str, Any] = {"seed": seed, "duration_s": duration_s}
    options |= {key: block for key, block in blocks.items() if block is not None}
    given = list(protocols) if isinstance(protocols, Iterable) else [protocols]
    kinds, own = [p for p in given if not is_protocol(p)], list(filter(is_protocol, given))
    wishes = Wishes(links, positions, memories, hardware, use, programs, options, kinds, start)
    with located("attach"):
        plugins = Plugins(policies, message_rules, observers, own)
    return attach_to(network, wishes, plugins)
