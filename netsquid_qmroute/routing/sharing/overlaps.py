"""Which demands run together, and for how long."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

# Once so many demands have been counted over all stretches, neighbouring stretches are merged.
_MOST_COUNTED = 10_000


class Stretch(NamedTuple):
    """The demands that run together for a time, by their places."""

    length_s: float
    demands: list[int]


def stretches_of(spans_s: Sequence[tuple[float, float]]) -> list[Stretch]:
    """Split the time at the starts and ends of spans. Idle time is left out.

    A merged stretch counts the demands that run in its middle, and every span has a stretch.
    """
    starts_s, ends_s = np.array(spans_s, dtype=float).reshape(-1, 2).T
    bounds_s = np.unique([starts_s, ends_s])
    counted = (np.searchsorted(bounds_s, ends_s) - np.searchsorted(bounds_s, starts_s)).sum()
    if (step := min(counted // _MOST_COUNTED, len(bounds_s) // 50)) > 1:
        kept_s = np.append(bounds_s[::step], bounds_s[-1])
        brief = np.searchsorted(kept_s, ends_s, "right") - np.searchsorted(kept_s, starts_s) < 2
        bounds_s = np.unique([*kept_s, *starts_s[brief], *ends_s[brief]])
    middles_s = (bounds_s[:-1] + bounds_s[1:]) / 2
    stretches = [Stretch(until_s - since_s, []) for since_s, until_s in pairwise(bounds_s.tolist())]
    firsts, lasts = np.searchsorted(middles_s, starts_s), np.searchsorted(middles_s, ends_s)
    for place, (first, last) in enumerate(np.column_stack((firsts, lasts)).tolist()):
        for stretch in stretches[first:last]:
            stretch.demands.append(place)
    return [stretch for stretch in stretches if stretch.demands]
