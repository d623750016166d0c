"""The demo: Delft to Groningen by two plans, each through a failure on its own main path."""

from __future__ import annotations

import io
import statistics
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ..display import Block, Table, as_text, number
from ..engines.result import Result
from ..engines.result.summary import timeline
from ..engines.saving.report_files import demo_picture, demo_signature
from ..experiments.scenario import Scenario, load_scenario
from ..phrases import route
from . import terminal

_SOURCE, _TARGET = "Delft", "Groningen"
# The longest link, 112 km, makes about 40 pairs a second with these 16 slots.
_HARDWARE = {"memories_per_link": 16, "memory": {"model": "depolarising", "rate_per_s": 0.1}}
_PHASES = ("before", "during", "after")


class _Contender(NamedTuple):
    title: str
    duration_s: float
    failure_s: float
    repair_s: float


# The faster plan makes as many pairs in a tenth of the time, and it is pairs that take time.
_SIDES = {
    "paper": _Contender("The paper's plan", 5.0, 1.5, 2.0),
    "rate": _Contender("objective: rate", 0.5, 0.15, 0.2),
}


class _Phase(NamedTuple):
    good_per_s: float
    fidelity: float | None
    damaged: int


def demo_scenario(objective: str = "paper") -> Scenario:
    """Surfnet at its real lengths. The repeater in the middle of the main path fails."""
    side = _SIDES[objective]
    healthy = load_scenario(
        {
            "network": "topohub:topozoo/Surfnet",
            "duration_s": side.duration_s,
            "hardware": _HARDWARE,
            "routing": {"objective": objective},
            "demands": [{"source": _SOURCE, "target": _TARGET}],
        }
    )
    main = healthy.service().plan(_SOURCE, _TARGET, objective=objective).main
    failure = {"node": main[len(main) // 2], "at_s": side.failure_s, "repair_s": side.repair_s}
    return healthy.with_values({"failures": [failure]})


def demo_scenarios() -> list[Scenario]:
    """The paper's plan, and then the plan for rate."""
    return [demo_scenario(objective) for objective in _SIDES]


def show_demo(results: Sequence[Result], folder: Path | None) -> None:
    """Tell what happened in the runs of ``demo_scenarios``, and draw it."""
    titled = {side.title: result for side, result in zip(_SIDES.values(), results, strict=True)}
    blocks: list[Block] = list(_setting(results[0]))
    for title, result in titled.items():
        blocks += ["", title, *_recovery(result)]
    terminal.show(as_text([*blocks, "", "Side by side", _side_by_side(titled)]))
    terminal.show(f"\nPicture: {_save_picture(titled, folder)}")


def _setting(result: Result) -> Iterator[str]:
    nodes, hardware = len(result.network.nodes), result["scenario"]["hardware"]
    yield f"{_SOURCE} to {_TARGET} on Surfnet ({nodes} nodes), on the embedded engine"
    yield (
        f"Hardware: {hardware['memories_per_link']} memories at each end of a link, which "
        f"depolarise in {1 / hardware['memory']['rate_per_s']:g} s; link fidelity "
        f"{hardware['link_fidelity']:g};"
    )
    yield (
        f"efficiency {hardware['efficiency']:g}; {hardware['attenuation_db_per_km']:g} dB/km; "
        "ideal swaps. That is well beyond today's laboratories."
    )


def _recovery(result: Result) -> Iterator[Block]:
    (demand,), (failure,) = result.findings.demands, result.findings.failures
    rows: Table = [("path", "km", "longest link", "route")]
    for path, role in demand.routes().items():
        lengths_km = [link.length_km or 0.0 for link in result.network.links_on(path)]
        rows.append((role, f"{sum(lengths_km):.0f}", f"{max(lengths_km):.0f} km", route(path)))
    yield from (rows, "")
    yield from (timeline(o, failure, demand) for o in demand.outages[:1] if o.failure is not None)


def _side_by_side(titled: dict[str, Result]) -> Table:
    sides = [_phases(result) for result in titled.values()]
    rows: Table = [("", *titled)]
    for name, phases in zip(_PHASES, zip(*sides, strict=True), strict=True):
        rows.append((f"good pairs/s {name} the failure", *(number(p.good_per_s) for p in phases)))
    kept = (f"{during.good_per_s / before.good_per_s:.0%}" for before, during, _ in sides)
    rows.append(("share kept while it lasts", *kept))
    for name, phases in zip(_PHASES, zip(*sides, strict=True), strict=True):
        fidelities = ("no pair" if p.fidelity is None else f"{p.fidelity:.3f}" for p in phases)
        rows.append((f"mean fidelity {name}", *fidelities))
    rows.append(("damaged pairs", *(str(sum(p.damaged for p in phases)) for phases in sides)))
    return rows


def _phases(result: Result) -> list[_Phase]:
    (demand,), (failure,) = result.findings.demands, result.findings.failures
    end_s, phases = result.findings.simulated_s, []
    for from_s, to_s in pairwise((0.0, failure.at_s, failure.repaired_s or end_s, end_s)):
        pairs = [pair for pair in demand.pairs if from_s <= pair.time_s < to_s]
        good_per_s = sum(pair.good for pair in pairs) / (to_s - from_s)
        fidelity = statistics.fmean(pair.fidelity for pair in pairs) if pairs else None
        phases.append(_Phase(good_per_s, fidelity, sum(pair.damaged for pair in pairs)))
    return phases


def _save_picture(titled: dict[str, Result], folder: Path | None) -> Path:
    from ..report.overview import side_by_side_figure

    picture = io.BytesIO()
    figure = side_by_side_figure(titled)
    figure.savefig(picture, format="png", dpi=120, metadata={"Software": demo_signature(folder)})
    path = demo_picture(folder or Path())
    path.write_bytes(picture.getvalue())
    return path
