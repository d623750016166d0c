"""Streams of requests before a run: how planners see them, and whether they can be served."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache

from ...errors import InputError
from ...protocols import Atlas
from ...protocols.messages import Path
from ...routing.sharing.expected import expected_per_s
from ...routing.sharing.rates import Traffic
from ..settings import Demand

# A queue's wait grows without bound as its load nears 1, so planners aim at no more than half.
_HEADROOM = 2
_MOST_UNSERVED = 1_000_000
# A run with no known end is taken to last this long.
_USUAL_S = 1.0
_GROWTH = "Its queue and its latency will grow for as long as the run lasts"


def as_planned(demand: Demand, now_s: float) -> Demand:
    """A stream as a demand with a rate, and a request's deadline as its end."""
    if demand.arrivals_per_s and demand.pairs:
        per_s = min(_HEADROOM * demand.arrivals_per_s * demand.pairs, demand.rate_per_s or math.inf)
        keys = {"rate_per_s": per_s, "pairs": None, "arrivals_per_s": None, "deadline_s": None}
        return demand.model_copy(update=keys)
    if demand.deadline_s is not None:
        end_s = min(max(demand.start_s, now_s) + demand.deadline_s, demand.end_s or math.inf)
        return demand.model_copy(update={"end_s": end_s, "deadline_s": None})
    return demand


def overloads(
    running: Sequence[tuple[Demand, tuple[Path, ...]]],
    atlas: Atlas,
    now_s: float,
    duration_s: float | None,
) -> Iterator[str]:
    """A warning for each stream that is predicted to arrive faster than its paths serve it.

    InputError if so many requests would be left over that counting them would take too long.
    """

    @cache
    def traffic(place: int) -> list[Traffic]:
        demand, paths = running[place]
        wishes = demand.min_fidelity, demand.measure, demand.weight, demand.asked_per_s
        return atlas.traffic_on(paths, *wishes, among=len(running))

    @cache
    def pairs_per_s(places: tuple[int, ...]) -> dict[int, float]:
        flows = [(place, one) for place in places for one in traffic(place)]
        got = dict.fromkeys(places, 0.0)
        rates = expected_per_s([one for _, one in flows]) if flows else []
        for (place, one), per_s in zip(flows, rates, strict=True):
            # Predictions count good pairs, but any pair serves a request.
            share = per_s / one.alone_per_s if one.alone_per_s else 1.0
            got[place] += min(share * one.pairs_per_s, one.asked_per_s)
        return got

    for place, (demand, paths) in enumerate(running):
        if not (demand.arrivals_per_s and demand.pairs):
            continue
        start_s = max(demand.start_s, now_s)
        end_s = min(demand.end_s or math.inf, duration_s or math.inf)
        span_s = end_s - start_s if end_s < math.inf else _USUAL_S
        rivals = _lasting_at(start_s + span_s / 2, running)
        served_per_s = pairs_per_s(tuple(sorted({place, *rivals})))[place] / demand.pairs
        ends = f"from {demand.source} to {demand.target}"
        figures = (
            f"arrivals_per_s is {demand.arrivals_per_s:g}, and about {served_per_s:.3g} requests "
            f"a second can be served{' beside the other demands' * (len(rivals) > 1)}"
        )
        if (demand.arrivals_per_s - served_per_s) * span_s > _MOST_UNSERVED:
            raise InputError(
                f"The stream {ends} would leave more than {_MOST_UNSERVED:,} requests unserved: "
                f"{figures}. Lower it, or leave out arrivals_per_s and pairs to ask for all pairs."
            )
        if paths and span_s > 0 and served_per_s < demand.arrivals_per_s * (1 - 1e-9):
            fate = "Requests will miss their deadline" if demand.deadline_s else _GROWTH
            yield f"The stream {ends} arrives faster than it can be served: {figures}. {fate}."


def _lasting_at(time_s: float, running: Sequence[tuple[Demand, tuple[Path, ...]]]) -> list[int]:
    """The places of the demands that run at a time, but for single requests, which soon end."""
    return [
        place
        for place, (demand, _) in enumerate(running)
        if (demand.arrivals_per_s or not demand.pairs)
        and demand.start_s <= time_s < (demand.end_s or math.inf)
    ]
