"""Check an installation: versions, the behaviours of NetSquid that we rely on, and a failover."""

from __future__ import annotations

import platform
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from itertools import pairwise
from typing import Any

from ..engines.netsquid.entry import fresh_netsquid
from ..errors import QmrouteWarning
from ..protocols.netsquid_import import (
    HOW_TO_INSTALL,
    NetSquidUnavailableError,
    broken_library,
    numpy_too_new,
    require_netsquid,
)
from ..version import __version__
from .run import simulate

_LIBRARIES = ("numpy", "scipy", "networkx", "rustworkx", "pydantic", "pandas")
_SAME_FIDELITY = 1e-9
_FAILURE_S, _REPAIR_S = 0.01, 0.01
# What is checked, and a function that returns what is wrong, if anything.
_Check = tuple[str, Callable[[], str | None]]


@dataclass(frozen=True)
class DoctorReport:
    """``text`` is fit to paste into a bug report. NetSquid's mere absence leaves ``ok`` true."""

    text: str
    ok: bool


def run_doctor() -> DoctorReport:
    """Run every check that this installation allows. If NetSquid is there, this resets it."""
    versions = {
        "netsquid-qmroute": __version__,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **{name: _version_of(name) for name in _LIBRARIES},
    }
    broken = broken_library()
    checks, remark = ([], "Nothing else was checked.") if broken else _checks()
    versions |= {name: _version_of(name) for name in ("netsquid", "pydynaa")}
    outcomes = [("the libraries fit numpy", broken)]
    outcomes += ((title, problem_of(check)) for title, check in checks)
    failed = sum(problem is not None for _, problem in outcomes)
    lines = [
        *(f"{name:<17} {version}" for name, version in versions.items()),
        "",
        *(f"FAILED  {title}: {why}" if why else f"ok      {title}" for title, why in outcomes),
        "",
        f"{len(outcomes) - failed} of {len(outcomes)} checks passed. {remark}".strip(),
    ]
    return DoctorReport("\n".join(lines), not failed)


def _checks() -> tuple[list[_Check], str]:
    """Those that sound libraries allow, and a remark on NetSquid."""
    checks: list[_Check] = [("failover on the embedded engine", partial(_failover, "embedded"))]
    try:
        require_netsquid()
    except NetSquidUnavailableError as error:
        if not error.installed:
            return checks, f"NetSquid is absent, so its engine was not checked.\n{HOW_TO_INSTALL}"
        problem = str(error)
        return [*checks, ("NetSquid imports", lambda: problem)], ""
    remark = f"The NetSquid checks ran on: netsquid {_version_of('netsquid')}."
    if too_new := numpy_too_new():
        remark += f"\nIt imports, but {too_new} {HOW_TO_INSTALL}"
    return [*checks, *_netsquid_checks()], remark


def _version_of(name: str) -> str:
    if version := getattr(sys.modules.get(name), "__version__", None):
        return str(version)
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "version unknown" if sys.modules.get(name) else "not installed"


def problem_of(check: Callable[[], str | None]) -> str | None:
    """What a check finds wrong, or raises."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QmrouteWarning)
            return check()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _netsquid_checks() -> Iterator[_Check]:
    try:
        from ..engines.netsquid.doctor.behaviour_checks import CHECKS
    except ImportError as error:
        problem = str(error)
        yield "NetSquid has the names that we import", lambda: problem
        return
    for title, check in CHECKS.items():
        yield title, partial(on_fresh_netsquid, check)
    yield "failover on the NetSquid engine", partial(_failover, "netsquid")
    yield "both engines give the same times and fidelities", partial(_agreement, _through_a_failure)
    yield "both agree on slow swaps, harmful attempts and measuring", partial(_agreement, _in_a_lab)
    for protocol in ("dejmps", "bbpssw"):
        yield f"{protocol.upper()} purification", partial(_purification, protocol)


def on_fresh_netsquid(check: Callable[[], tuple[Any, Any]]) -> str | None:
    """Run one of the NetSquid checks, and say what is wrong, if anything."""
    from ..engines.netsquid.user_script.setup import close_attachments

    with fresh_netsquid():
        try:
            found, expected = check()
        finally:
            close_attachments()
    return None if found == expected else f"found {found!r}, expected {expected!r}"


def _pairs(
    engine: str, routes: tuple[str, ...], hardware: dict[str, Any], **keys: Any
) -> list[Any]:
    """The pairs that S and T get over these routes of one-letter names."""
    links = [{"a": a, "b": b, "length_km": 10} for route in routes for a, b in pairwise(route)]
    scenario = {
        "network": {"links": links},
        "duration_s": 0.03,
        "hardware": {"memories_per_link": 2, "link_success": 0.5, **hardware},
        "demands": [{"source": "S", "target": "T"}],
        **keys,
    }
    return list(simulate(scenario, engine).demands[0]["pairs"])


def _through_a_failure(engine: str) -> list[Any]:
    failure = {"node": "a", "at_s": _FAILURE_S, "repair_s": _REPAIR_S}
    return _pairs(engine, ("SaT", "SxyT"), {"swap_error": 0.01}, failures=[failure])


def _failover(engine: str) -> str | None:
    paths = ["".join(pair["path"]) for pair in _through_a_failure(engine) if pair["good"]]
    if paths[:1] == paths[-1:] == ["SaT"] and "SxyT" in paths:
        return None
    return f"good pairs came by {list(dict.fromkeys(paths))}, not by SaT, SxyT and SaT again"


def _in_a_lab(engine: str) -> list[Any]:
    hardware = {"swap_duration_s": 1e-4, "readout_error": 0.01, "attempt_dephasing": 0.01}
    demands = [{"source": "S", "target": "T", "measure": True, "pairs": 5}]
    return _pairs(engine, ("SaT",), hardware, demands=demands, routing={"z": 1}, duration_s=0.005)


def _agreement(pairs_on: Callable[[str], list[Any]]) -> str | None:
    ours, theirs = pairs_on("embedded"), pairs_on("netsquid")
    for one, other in zip(ours, theirs, strict=False):
        apart = abs(one["fidelity"] - other["fidelity"])
        if one["time_s"] != other["time_s"] or not apart < _SAME_FIDELITY:
            return f"the embedded engine gives {one} where the other gives {other}"
    return None if len(ours) == len(theirs) else f"{len(ours)} pairs against {len(theirs)}"


def _purification(protocol: str) -> str | None:
    keys: dict[str, Any] = {
        "hardware": {"link_fidelity": 0.9, "memory": {"rate_per_s": 0}},
        "demands": [{"source": "S", "target": "T", "min_fidelity": 0.92}],
        "routing": {"purification": protocol, "z": 1},
    }
    ours, theirs = (
        {round(pair["fidelity"], 9) for pair in _pairs(engine, ("ST",), **keys)}
        for engine in ("embedded", "netsquid")
    )
    return None if ours and ours == theirs else f"fidelities {sorted(theirs)}, not {sorted(ours)}"
