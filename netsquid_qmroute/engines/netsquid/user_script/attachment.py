"""The handle that ``attach`` returns."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from ....errors import InputError, NoRouteError
from ....network.formats.netsquid import name_of, unknown_node
from ....network.spanning import in_name_order
from ....protocols import Policies
from ....routing.service import RoutingService
from ....version import __version__
from ...admission.path_warnings import stations_that_cannot_fail
from ...clock import to_ticks
from ...fault_schedule import scheduled_faults
from ...recording.records import Findings
from ...result import Result
from ...result.conditions import Attached
from ...result.short_repr import with_short_lists
from ...settings import Demand, Failure
from ..clock import TICKS_PER_NS
from ..delivered_pairs import Pair, PairRequest
from ..protocol_runner import NodeProtocols
from ..simulation import NetSquidSimulation
from .nodes import require_suppliable
from .own_link import OwnLink
from .request_checks import fidelity_doubts, hindrances, require_instructions


class Attachment:
    """Routing on the user's nodes. Its methods work before, between and during runs.

    A node is given by its name or as itself. Times are in seconds on NetSquid's clock.
    """

    def __init__(
        self,
        simulation: NetSquidSimulation,
        use: Collection[str] = (),
        policies: Policies | None = None,
    ) -> None:
        self._simulation = simulation
        self._use = set(use)
        self._policies = policies
        self._clock = simulation.clock
        self._began_s = self._clock.now_s
        self._requests: list[PairRequest] = []
        self._own_links: dict[frozenset[str], OwnLink] = {}

    @property
    def service(self) -> RoutingService:
        """The routing service that plans the paths, for predictions and other plans."""
        return self._simulation.planner

    def protocols(self, node: Any) -> NodeProtocols:
        """A node's ``detection``, ``signalling``, ``forwarding`` and ``swapping`` protocols."""
        return NodeProtocols(**self._simulation.runners[self._name(node)].protocols)

    def request(
        self,
        source: Any,
        target: Any,
        on_pair: Callable[[Pair], Any] | None = None,
        *,
        hand_over: bool = True,
        **demand: Any,
    ) -> PairRequest:
        """Ask for pairs, with any of a demand's keys: ``pairs``, ``min_fidelity`` and so on.

        Each ``Pair`` goes to ``on_pair``, is signalled at both ends, and stays in the request's
        ``held`` until you release it. With ``hand_over=False`` pairs are only counted, and released
        at once. Raises NoRouteError if the demand is refused.
        """
        self._clock.require_running()
        if on_pair is not None and not (hand_over and callable(on_pair)):
            raise InputError("request: on_pair must be a function, and needs hand_over=True.")
        ends = {"source": self._name(source), "target": self._name(target)}
        if isinstance(paths := demand.get("paths"), list | tuple):
            demand["paths"] = [
                list(map(name_of, path)) if isinstance(path, list | tuple) else path
                for path in paths
            ]
        wish = Demand.parse({**demand, **ends}, "request")
        if wish.end_s is not None:
            self._require_ahead(wish.end_s, "request: end_s")
        require_instructions(self._simulation, wish)
        for doubt in fidelity_doubts(self._simulation, wish):
            self._simulation.warn(doubt)
        request = PairRequest(self._simulation, on_pair)
        request.log = self._simulation.add_request(wish, request._take if hand_over else None)
        if not request.log.admission.paths:
            raise NoRouteError(request.log.admission.refusal)
        self._requests.append(request)
        return request

    def fail(
        self,
        node: Any = None,
        kind: str = "memory",
        *,
        risk: str | None = None,
        at_s: float | None = None,
        repair_s: float | None = None,
        slots: int | None = None,
        rate_per_s: float | None = None,
    ) -> None:
        """Fail a node, now or at ``at_s``, until ``repair`` or for the duration ``repair_s``.

        ``kind`` is "memory", "slots", "degraded" or "crash". Only the routing's positions suffer.
        In place of a node, name a shared ``risk``: its links are cut, and its nodes fail.
        """
        damage = {"kind": kind, "slots": slots, "rate_per_s": rate_per_s}
        victim = {"node": None if node is None else self._name(node), "risk": risk}
        self._strike({**victim, **damage}, at_s, repair_s, "fail")

    def cut(
        self, a: Any, b: Any, *, at_s: float | None = None, repair_s: float | None = None
    ) -> None:
        """Cut a link, for pairs and messages alike. The times are as for ``fail``."""
        self._strike({"link": (self._name(a), self._name(b))}, at_s, repair_s, "cut")

    def repair(self, node: Any, neighbour: Any = None) -> None:
        """Now end every failure of a node or, given a ``neighbour``, every cut of that link."""
        self._clock.require_running()
        name = self._name(node)
        victim: tuple[str, str | None] = (name, None)
        if neighbour is not None:
            link = self.service.network.link(name, name_of(neighbour))
            victim = link.a, link.b
        faults = self._simulation.faults
        ending = [fault for fault in faults.active if (fault.node, fault.neighbour) == victim]
        if not ending:
            self._simulation.warn(
                f"At {self._clock.now_s:g} s there was nothing to repair at "
                f"{' - '.join(filter(None, victim))}. A later failure needs a repair_s."
            )
        for fault in ending:
            faults.end(fault)

    def own_link(
        self, a: Any, b: Any, on_wanted: Callable[[OwnLink], None] | None = None
    ) -> OwnLink:
        """Make a link's pairs yourself, and ``report`` each to the link that is returned.

        ``on_wanted(link)`` is called whenever a slot begins to wait for a pair.
        """
        self._clock.require_running()
        a, b = self._name(a), self._name(b)
        link = self.service.network.link(a, b)
        if frozenset((a, b)) in self._own_links:
            raise InputError(f"Link {link} is yours already; keep what own_link first returned.")
        require_suppliable(self.service.equipment, (a, b), f"own_link: link {link}")
        if source := self._simulation.sources.pop(frozenset((a, b)), None):
            source.give_back()
        own = OwnLink(a, b, self._simulation.cabling.fibre(a, b), on_wanted)
        self._own_links[frozenset((a, b))] = own
        return own

    def result(self) -> Result:
        """What has happened so far as a ``Result``, for its tables, plots, page and file."""
        supplied = sorted(
            in_name_order(*ends) for ends in (*self._simulation.sources, *self._own_links)
        )
        use = self._use - {"sources"} | ({"sources"} if self._simulation.sources else set())
        attached = Attached(self._began_s, tuple(sorted(use)), tuple(supplied))
        parts = self.service, self._simulation, self._sum_up()
        return Result.of_attachment(attached, *parts, self._policies)

    def results(self) -> dict[str, Any]:
        """What has happened so far, with the keys of a scenario's result that apply."""
        simulation, findings = self._simulation, with_short_lists(self._sum_up().to_dict())
        about = {"version": __version__, "engine": simulation.backend.name, "seed": simulation.seed}
        return {**about, "hubs": list(self.service.hubs), **findings}

    def stop(self) -> None:
        """End the routing and give back the nodes. Pairs that you hold stay yours."""
        self._simulation.close()

    def _sum_up(self) -> Findings:
        self._clock.catch_up()
        self._clock.rearm()
        simulation = self._simulation
        if self._clock.was_reset:
            simulation.warn(
                f"ns.sim_reset() ended the routing at {self._clock.now_s:g} s, and the results "
                "stop there. Reset before you build and attach, and read results before you reset."
            )
        simulation.plan_requests()
        if simulation.journal.failure_log.records:
            paths = [path for log in simulation.journal.demands for path in log.admission.paths]
            for warning in stations_that_cannot_fail(paths, self.service.network):
                simulation.warn(warning)
        found = simulation.journal.sum_up()
        demands = list(found.demands)
        for request in self._requests:
            if reason := " ".join(hindrances(simulation, request, self._own_links)):
                demands[request.log.index] = replace(demands[request.log.index], reason=reason)
        return replace(found, demands=tuple(demands))

    def _name(self, node: Any) -> str:
        name = name_of(node)
        if name not in self._simulation.nodes:
            raise unknown_node(name, self._simulation.nodes, "The routing")
        return name

    def _require_ahead(self, time_s: float, what: str) -> None:
        if to_ticks(time_s) < self._clock.now - TICKS_PER_NS:
            raise InputError(
                f"{what} is {time_s:g}, but NetSquid's clock is at {self._clock.now_s:g} s. "
                "Times count from NetSquid's time 0."
            )

    def _strike(
        self, victim: dict[str, Any], at_s: float | None, repair_s: float | None, where: str
    ) -> None:
        self._clock.require_running()
        times = {"at_s": self._clock.now_s if at_s is None else at_s, "repair_s": repair_s}
        failure = Failure.parse({**victim, **times}, where)
        faults = list(scheduled_faults(failure, self.service.network))
        if at_s is not None:
            self._require_ahead(failure.at_s, f"{where}: at_s")
        for fault in faults:
            if at_s is not None:
                self._simulation.add_fault(fault)
                continue
            for warning in self._simulation.faults.degradations.warnings_about(fault):
                self._simulation.warn(warning)
            self._simulation.faults.begin(fault)
            if fault.repair_s is not None:
                self._clock.after(to_ticks(fault.repair_s), self._simulation.faults.end, fault)
