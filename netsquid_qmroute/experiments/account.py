"""A result in words: each demand's paths and figures, and how it came through each outage."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..phrases import counted
from .display import Block, Table, number, route

Entry = Mapping[str, Any]

_MOST_OUTAGES = 3
_MOST_FAILURES = 10


def describe_result(result: Entry) -> list[Block]:
    """The account of a result, given as ``Result.to_dict`` has it."""
    scenario = result["scenario"]
    blocks: list[Block] = [
        f"Simulated {result['simulated_s']:g} s on the {result['engine']} engine: strategy "
        f"{scenario['routing']['strategy']}, seed {scenario['seed']}."
    ]
    if result["interrupted"]:
        blocks.append(f"INTERRUPTED: the scenario asks for {scenario['duration_s']:g} s.")
    for demand in result["demands"]:
        blocks += ["", *_demand(demand, result["failures"])]
    blocks += ["", *_failures(result["failures"])]
    blocks.append(
        f"{counted(result['false_alarms'], 'false alarm')}, "
        f"{counted(result['classical_messages'], 'classical message')}."
    )
    return blocks


def why_no_good_pair(demands: Iterable[Entry]) -> list[str]:
    """The reason of each demand that got no good pair."""
    return [
        f"{demand['source']} to {demand['target']} got no good pair. {demand['reason']}"
        for demand in demands
        if not demand["good"]
    ]


def timeline(outage: Entry, failure: Entry | None) -> Table:
    """The steps of one recovery in order of time, and then those that never came."""
    steps = [("source told", outage["source_told_s"])]
    resumed = "good pairs again"
    if failure is None:
        steps.insert(0, ("path given up with nothing broken", outage["start_s"]))
    else:
        victim = _victim(failure)
        witness = f" by {failure['detected_by']}" if failure["detected_by"] else ""
        steps = [
            (f"{victim} failed ({failure['kind']})", failure["at_s"]),
            (f"detected{witness}", failure["detected_s"]),
            *steps,
            (f"{victim} repaired", failure["repaired_s"]),
            (f"{victim} restored", failure["restored_s"]),
        ]
    if outage["end_s"] != outage["back_on_main_s"]:
        resumed = "first pair on the replacement"
    steps += [(resumed, outage["end_s"]), ("back on the main path", outage["back_on_main_s"])]
    start_s = outage["start_s"]
    past = sorted((step for step in steps if step[1] is not None), key=lambda step: step[1])
    return [
        ("time (s)", "since (ms)", "event"),
        *((f"{at_s:.6f}", f"{(at_s - start_s) * 1e3:10.3f}", what) for what, at_s in past),
        *(("never", "", what) for what, at_s in steps if at_s is None),
    ]


def _demand(demand: Entry, failures: list[Entry]) -> Iterator[Block]:
    yield f"{demand['source']} to {demand['target']}"
    if demand["main_path"]:
        yield f"  main path:   {route(demand['main_path'])}"
    yield from (f"  replacement: {route(path)}" for path in demand["replacement_paths"])
    yield from (f"  {note}" for note in demand["compromises"])
    if demand["delivered"]:
        yield [
            ("delivered", "good", "damaged", "good/s", "fidelity", "key bit/s", "availability"),
            (
                *(f"{demand[key]:,}" for key in ("delivered", "good", "damaged")),
                number(demand["good_rate_per_s"]),
                f"{demand['mean_fidelity']:.4f}",
                number(demand["secret_key_rate_per_s"]),
                f"{demand['availability']:.4f}",
            ),
        ]
        if not demand["secret_key_rate_per_s"]:
            yield "  No secret key: BB84 needs error rates below about 11%."
    else:
        yield "  No pair was delivered."
    if demand["reason"]:
        yield f"  {demand['reason']}"
    outages = demand["outages"]
    for index, outage in enumerate(outages[:_MOST_OUTAGES], 1):
        outcome = "never ended"
        if outage["end_s"] is not None:
            length_ms = (outage["end_s"] - outage["start_s"]) * 1e3
            outcome = f"{number(length_ms)} ms, ended on {route(outage['path'])}"
        yield from ("", f"  Outage {index} of {len(outages)}: {outcome}")
        yield timeline(outage, None if outage["failure"] is None else failures[outage["failure"]])
    if rest := outages[_MOST_OUTAGES:]:
        unfinished = sum(outage["end_s"] is None for outage in rest)
        yield f"  And {counted(len(rest), 'more outage')}, of which {unfinished} never ended."


def _failures(failures: list[Entry]) -> Iterator[Block]:
    if not failures:
        yield "No failure."
        return
    shown = failures[:_MOST_FAILURES]
    first = f", of which the first {len(shown)}" if len(shown) < len(failures) else ""
    yield f"{counted(len(failures), 'failure')}{first}:"
    yield [
        ("failed", "kind", "at (s)", "detected (s)", "restored (s)", "contacts lost"),
        *(
            (
                _victim(failure),
                failure["kind"],
                _time(failure["at_s"]),
                "known already" if failure["already_known"] else _time(failure["detected_s"]),
                _time(failure["restored_s"]),
                str(failure["contacts_lost"]),
            )
            for failure in shown
        ),
    ]


def _victim(failure: Entry) -> str:
    neighbour = failure["neighbour"]
    return str(failure["node"]) if neighbour is None else f"{failure['node']} - {neighbour}"


def _time(time_s: float | None) -> str:
    return "never" if time_s is None else f"{time_s:.6f}"
