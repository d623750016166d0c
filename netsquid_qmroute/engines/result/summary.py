"""A run in words: each demand's paths and figures, and how it came through each outage."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ...display import Block, Table, number
from ...network.parsing.values import examples
from ...phrases import counted, route, scale_note
from ...routing import Tuned
from ..recording.latencies import mean_and_p95_s
from ..recording.records import DemandRecord, FailureRecord, Findings, Outage
from .conditions import Attached, Conditions
from .moments import moments_of, time_in_words

# Up to this many demands are told one by one, and more in one table.
FEW_DEMANDS = 3
_MOST_ROWS = 60
_MOST_REASONS = 3
_MOST_OUTAGES = 3
_MOST_PATHS = 8
_MOST_FAILURES = 10
_BUSIEST_LINKS = 3


def describe_run(conditions: Conditions, found: Findings) -> list[Block]:
    """What a terminal or a notebook shows of a result."""
    blocks: list[Block] = [
        f"Simulated {found.simulated_s - conditions.began_s:g} s on the {conditions.engine} "
        f"engine: {conditions.routing}, seed {conditions.seed}."
    ]
    if note := attachment_note(conditions.attached):
        blocks.append(note)
    if note := scale_note(conditions.length_scale):
        blocks.append(note)
    if note := release_note(conditions.version):
        blocks.append(note)
    if conditions.interrupted:
        blocks.append(f"INTERRUPTED: the scenario asks for {conditions.duration_s:g} s.")
    if len(found.demands) > FEW_DEMANDS:
        blocks += ["", *_many_demands(found.demands)]
    else:
        for demand in found.demands:
            blocks += ["", *_demand(demand, found)]
    if len(found.demands) > 1:
        blocks += ["", *_sharing(found)]
    blocks += ["", *_failures(found.failures, conditions.has_random_failures)]
    blocks.append(
        f"{counted(found.false_alarms, 'false alarm')}, "
        f"{counted(found.classical_messages, 'classical message')}."
    )
    return blocks


def attachment_note(attached: Attached | None) -> str:
    """What must stand beside the figures of a user's own script; else nothing."""
    if attached is None:
        return ""
    note = f"The routing was attached to a script's own nodes at {attached.began_s:.12g} s"
    note += f", and used its {' and '.join(attached.use)}." if attached.use else "."
    if links := [" - ".join(ends) for ends in attached.supplied_links]:
        note += (
            f" The script supplied the pairs of {examples(links)}. Fair rates, shares and the use "
            "of those links rest on hardware's figures and our own attempts, and may not hold."
        )
    return note


def release_note(version: str) -> str:
    """What must stand beside figures that were saved under earlier definitions; else nothing."""
    if not version.startswith("0.1."):
        return ""
    return (
        f"These figures are as release {version} saved them, and it defined good pairs, key rate "
        "and outages differently. Run the scenario again before you compare them with today's."
    )


def why_no_good_pair(demands: Iterable[DemandRecord]) -> list[str]:
    """The reason of each demand that got no good pair; of many, the first few."""
    reasons = [
        f"{demand.source} to {demand.target} got no good pair. {demand.reason}"
        for demand in demands
        if not demand.good
    ]
    if (rest := len(reasons) - _MOST_REASONS) > 1:
        return [*reasons[:_MOST_REASONS], f"{rest:,} more demands got no good pair."]
    return reasons


def requests_in_words(demands: Sequence[DemandRecord]) -> str:
    """What became of some demands' requests, and the latency of those completed."""
    arrived, completed, missed = (
        sum(getattr(demand, key) or 0 for demand in demands)
        for key in ("arrived", "completed", "missed")
    )
    others = {"missed": missed, "unfinished": arrived - completed - missed}
    text = f"{completed:,} of {counted(arrived, 'request')} completed"
    text += "".join(f", {count:,} {outcome}" for outcome, count in others.items() if count)
    mean_s, p95_s = mean_and_p95_s(b for demand in demands for b in demand.latency_histogram)
    if mean_s is None or p95_s is None:
        return f"{text}."
    if completed == 1:
        return f"{text}. Latency: {time_in_words(mean_s)}."
    mean, p95 = time_in_words(mean_s), time_in_words(p95_s)
    return f"{text}. Latency of those completed: mean {mean}, 95% within {p95}."


def timeline(outage: Outage, failure: FailureRecord | None, demand: DemandRecord) -> Table:
    """The steps of one recovery in order of time, and then those that never came."""
    moments = moments_of(outage, failure, demand).values()
    past = [(at_s, since_s, words) for words, at_s, since_s in moments if at_s is not None]
    return [
        ("time (s)", "since (ms)", "event"),
        *(
            (_time(at_s), f"{(since_s or 0.0) * 1e3:10.3f}", words)
            for at_s, since_s, words in sorted(past, key=lambda moment: moment[0])
        ),
        *(("never", "", moment.words) for moment in moments if moment.time_s is None),
    ]


def _demand(demand: DemandRecord, found: Findings) -> Iterator[Block]:
    yield f"{demand.source} to {demand.target}"
    if demand.main_path:
        yield f"  main path:   {route(demand.main_path)}"
    yield from (f"  replacement: {route(path)}" for path in demand.replacement_paths)
    for used in demand.paths[:_MOST_PATHS]:
        if used.swap_order:
            tuned = Tuned(used.cutoff_s, used.swap_order, used.link_purification or 0)
            yield f"  Tuned ({used.role}): {tuned}."
    yield from (f"  {note}" for note in demand.compromises)
    if demand.delivered:
        yield list(zip(*figures_of(demand).items(), strict=True))
        if not demand.secret_key_rate_per_s:
            yield "  No secret key: BB84 needs error rates below about 11%."
    else:
        yield "  No pair was delivered."
    if demand.arrived:
        yield f"  {requests_in_words([demand])}"
    if demand.reason:
        yield f"  {demand.reason}"
    if len(demand.paths) > 1:
        yield from ("", *_paths(demand))
    outages = demand.outages
    for index, outage in enumerate(outages[:_MOST_OUTAGES], 1):
        outcome = "never ended"
        if outage.path is not None:
            outcome = (
                f"{time_in_words(outage.length_s(demand.end_s))}, ended on {route(outage.path)}"
            )
        yield from ("", f"  Outage {index} of {len(outages)}: {outcome}")
        yield timeline(outage, found.cause_of(outage), demand)
    if rest := outages[_MOST_OUTAGES:]:
        last = ", of which the last never ended" if rest[-1].end_s is None else ""
        yield f"  And {counted(len(rest), 'more outage')}{last}."


def figures_of(demand: DemandRecord) -> dict[str, str]:
    """A demand's figures by their headings, as the terminal and the page both give them."""
    # Four decimals would pass off a short outage as none.
    decimals = 8 if 0.9999 < demand.availability < 1 else 4
    return {
        "delivered": f"{demand.delivered:,}",
        "good": f"{demand.good:,}",
        "damaged": f"{demand.damaged:,}",
        "good/s": number(demand.good_rate_per_s),
        "fidelity": "-" if demand.mean_fidelity is None else f"{demand.mean_fidelity:.4f}",
        "key bit/s": number(demand.secret_key_rate_per_s),
        "availability": f"{demand.availability:.{decimals}f}",
    }


def share_of(demand: DemandRecord) -> str:
    """How much of its fair part a demand got."""
    return "-" if demand.share is None else f"{demand.share:.2f}"


def _paths(demand: DemandRecord) -> Iterator[Block]:
    shown = sorted(demand.paths, key=lambda used: -used.delivered)[:_MOST_PATHS]
    yield [
        ("path", "good", "fidelity", "key bit/s", "route"),
        *(
            (
                used.role,
                f"{used.good:,}",
                f"{used.mean_fidelity:.4f}",
                number(used.secret_key_rate_per_s),
                route(used.path),
            )
            for used in shown
        ),
    ]
    if rest := len(demand.paths) - len(shown):
        yield f"  And {counted(rest, 'more path')}."


def _many_demands(demands: Sequence[DemandRecord]) -> Iterator[Block]:
    shown = dict(enumerate(demands))
    if len(demands) > _MOST_ROWS:
        worst = sorted(shown, key=lambda index: (demands[index].share or 0, demands[index].good))
        shown = {index: demands[index] for index in sorted(worst[: _MOST_ROWS // 2])}
        yield f"The {len(shown)} of {len(demands):,} demands that got the least of their share:"
    yield [
        ("", "demand", "good/s", "share", "fidelity", "key bit/s", "availability", "outages"),
        *(_row(index, demand) for index, demand in shown.items()),
    ]
    if asking := {index: demand for index, demand in shown.items() if demand.arrived}:
        yield [
            ("", "requests", "completed", "missed", "latency (ms)", "95% within (ms)"),
            *(_request_row(index, demand) for index, demand in asking.items()),
        ]
    explained = [(index, demand) for index, demand in enumerate(demands) if demand.reason]
    for index, demand in explained[:_MOST_REASONS]:
        yield f"{index}, {demand.source} to {demand.target}: {demand.reason}"
    if rest := explained[_MOST_REASONS:]:
        yield f"And a reason for {counted(len(rest), 'more demand')}."
    yield 'For paths, reasons and outages see --json, --out or result.table("demands").'


def _row(index: int, demand: DemandRecord) -> tuple[str, ...]:
    _, _, _, rate, *quality = figures_of(demand).values()
    return (
        str(index),
        f"{demand.source} to {demand.target}",
        rate if demand.delivered else demand.status,
        share_of(demand),
        *quality,
        str(len(demand.outages)),
    )


def _request_row(index: int, demand: DemandRecord) -> tuple[str, ...]:
    counts = (f"{count or 0:,}" for count in (demand.arrived, demand.completed, demand.missed))
    times_s = demand.latency_s, demand.latency_p95_s
    return (str(index), *counts, *("-" if t is None else number(t * 1e3) for t in times_s))


def _sharing(found: Findings) -> Iterator[Block]:
    good = sum(demand.good for demand in found.demands)
    empty = sum(not demand.good for demand in found.demands)
    yield (
        f"{counted(len(found.demands), 'demand')} got {counted(good, 'good pair')} in all"
        + (f"; {empty:,} got none." if empty else ".")
    )
    if sum(bool(demand.arrived) for demand in found.demands) > 1:
        yield requests_in_words(found.demands)
    if found.jain_index is not None:
        yield (
            f"Jain's index of their shares is {found.jain_index:.3f}. A share is a demand's good "
            "pairs over those of its fair part of the lanes."
        )
    if any(demand.outages for demand in found.demands):
        yield "An outage leaves out the time in which a whole path only waited for its turn."
    busiest = sorted(found.links, key=lambda link: -link.use)[:_BUSIEST_LINKS]
    if named := [f"{link.a} - {link.b} ({link.use:.0%})" for link in busiest if link.use]:
        yield f"Busiest links: {', '.join(named)}."


def _failures(failures: Sequence[FailureRecord], at_random: bool) -> Iterator[Block]:
    if not failures:
        yield "No failure: random_failures struck nothing." if at_random else "No failure."
        return
    shown = failures[:_MOST_FAILURES]
    first = f", of which the first {len(shown)}" if len(shown) < len(failures) else ""
    yield f"{counted(len(failures), 'failure')}{first}:"
    yield [
        ("failed", "kind", "at (s)", "detected (s)", "restored (s)", "links lost"),
        *(
            (
                _victim(failure),
                failure.kind if failure.risk is None else f"{failure.kind}, risk {failure.risk}",
                _time(failure.at_s),
                "known already" if failure.already_known else _time(failure.detected_s),
                _time(failure.restored_s),
                str(failure.contacts_lost),
            )
            for failure in shown
        ),
    ]
    for failure in shown:
        if failure.degradation:
            yield f"  {_victim(failure)} from {_time(failure.at_s)} s: {failure.degradation}"
    if destructive := [failure for failure in shown if failure.pairs_destroyed]:
        yield "Stored entanglement destroyed:"
        yield [
            ("failed", "at (s)", "pairs", "contacts", "re-established (s)"),
            *(
                (
                    _victim(failure),
                    _time(failure.at_s),
                    str(failure.pairs_destroyed),
                    str(failure.contacts_destroyed),
                    _time(failure.reestablished_s) if failure.contacts_destroyed else "-",
                )
                for failure in destructive
            ),
        ]


def _victim(failure: FailureRecord) -> str:
    return " - ".join(failure.ends)


def _time(time_s: float | None) -> str:
    return "never" if time_s is None else f"{time_s:.6f}"
