"""``qmroute demo``: a repeater between Delft and Groningen fails, and is repaired."""

from __future__ import annotations

import io
import os
import statistics
from collections.abc import Iterator
from itertools import count, pairwise
from pathlib import Path

from ..errors import InputError
from ..experiments.account import timeline
from ..experiments.display import Block, Table, as_text, number, route
from ..experiments.files import claim_folder
from ..experiments.result import Result
from ..experiments.scenario import Scenario, load_scenario
from . import terminal
from .running import finish, simulate_and_keep

_SOURCE, _TARGET = "Delft", "Groningen"
_FAILURE_S, _REPAIR_S, _DURATION_S = 1.5, 2.0, 5.0
# The longest link, 112 km, makes about 40 pairs a second with these 16 slots.
_HARDWARE = {"memories_per_link": 16, "memory": {"model": "depolarising", "rate_per_s": 0.1}}
# Written into the picture, so that only an earlier picture of ours is ever replaced.
_SIGNATURE = "qmroute demo"
_PNG_HEADER_BYTES = 1024


def demo_scenario() -> Scenario:
    """Surfnet at its real lengths. The repeater in the middle of the main path fails."""
    healthy = load_scenario(
        {
            "network": "topohub:topozoo/Surfnet",
            "duration_s": _DURATION_S,
            "hardware": _HARDWARE,
            "demands": [{"source": _SOURCE, "target": _TARGET}],
        }
    )
    main = healthy.service().plan(_SOURCE, _TARGET).main
    failure = {"node": main[len(main) // 2], "at_s": _FAILURE_S, "repair_s": _REPAIR_S}
    return healthy.with_values({"failures": [failure]})


def run_demo(out: str | None) -> None:
    """Run the demo, tell what happened, and draw it."""
    folder = None if out is None else claim_folder(out, "result")
    if not folder and not os.access(".", os.W_OK):
        raise InputError("The picture cannot be written in this folder; name another with --out.")
    result = simulate_and_keep(demo_scenario(), "embedded", folder)
    if result["interrupted"]:
        terminal.show(str(result))
    else:
        terminal.show(as_text(list(_story(result))))
        terminal.show(f"\nPicture: {_save_picture(result, folder or Path())}")
    finish(result, folder)


def _story(result: Result) -> Iterator[Block]:
    (demand,), (failure,) = result.demands, result.failures
    network, hardware = result.network, result["scenario"]["hardware"]
    yield f"{_SOURCE} to {_TARGET} on Surfnet ({len(network.nodes)} nodes), on the embedded engine"
    yield (
        f"Hardware: {hardware['memories_per_link']} memories at each end of a link, which "
        f"depolarise in {1 / hardware['memory']['rate_per_s']:g} s; link fidelity "
        f"{hardware['link_fidelity']:g};"
    )
    yield (
        f"efficiency {hardware['efficiency']:g}; {hardware['attenuation_db_per_km']:g} dB/km; "
        "ideal swaps. That is well beyond today's laboratories."
    )
    yield from ("", "Paths")
    named = [("main", demand["main_path"])] + [
        ("replacement", p) for p in demand["replacement_paths"]
    ]
    rows: Table = [("path", "km", "longest link", "route")]
    for role, path in named:
        lengths_km = [link.length_km or 0.0 for link in network.links_on(path)]
        rows.append((role, f"{sum(lengths_km):.0f}", f"{max(lengths_km):.0f} km", route(path)))
    yield rows
    yield from ("", "Timeline")
    yield from (timeline(outage, failure) for outage in demand["outages"] if outage["failure"] == 0)
    yield from ("", "Rate and fidelity")
    yield _phases(result)


def _phases(result: Result) -> Table:
    (demand,), (failure,) = result.demands, result.failures
    bounds_s = pairwise((0.0, failure["at_s"], failure["repaired_s"], result["simulated_s"]))
    rows: Table = [("phase", "time (s)", "good pairs/s", "mean fidelity", "damaged pairs")]
    for name, (start_s, end_s) in zip(("before", "during", "after"), bounds_s, strict=True):
        pairs = [pair for pair in demand["pairs"] if start_s <= pair["time_s"] < end_s]
        rows.append(
            (
                f"{name} the failure",
                f"{start_s:g} to {end_s:g}",
                number(sum(pair["good"] for pair in pairs) / (end_s - start_s)),
                f"{statistics.fmean(p['fidelity'] for p in pairs):.3f}" if pairs else "no pair",
                str(sum(pair["damaged"] for pair in pairs)),
            )
        )
    return rows


def _save_picture(result: Result, folder: Path) -> Path:
    from ..report import run_figure

    picture = io.BytesIO()
    run_figure(result).savefig(picture, format="png", dpi=130, metadata={"Software": _SIGNATURE})
    names = (f"qmroute-demo{f'-{n}' if n > 1 else ''}.png" for n in count(1))
    path = next(folder / name for name in names if _is_free(folder / name))
    path.write_bytes(picture.getvalue())
    return path


def _is_free(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _SIGNATURE.encode() in file.read(_PNG_HEADER_BYTES)
    except OSError:
        return not os.path.lexists(path)
