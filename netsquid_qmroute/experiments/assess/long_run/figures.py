"""The long run's figures, as data and in words."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ....display import Block, Table, as_html, as_text, number

if TYPE_CHECKING:
    import pandas as pd

FIGURES = ("good_per_s", "key_per_s", "kept_share", "kept_key_share", "availability")
_YEAR_S = 365.25 * 86400
_DEMANDS_SHOWN, _PARTS_SHOWN = 10, 5


@dataclass(frozen=True)
class Kept:
    """Means over a long time. ``intervals`` has the low and high end of each, by its name.

    A share is of what is delivered with nothing down, and is None if that is nothing.
    """

    good_per_s: float
    key_per_s: float
    kept_share: float | None
    kept_key_share: float | None
    availability: float
    intervals: Mapping[str, tuple[float, float]]

    def record(self) -> dict[str, float | None]:
        """Each figure, followed by the ends of its interval as ``_low`` and ``_high``."""
        record: dict[str, float | None] = {}
        for name in FIGURES:
            low, high = self.intervals.get(name, (None, None))
            record |= {name: getattr(self, name), f"{name}_low": low, f"{name}_high": high}
        return record

    def in_words(self, name: str, interval: bool = True) -> str:
        """One figure. A share gets the digits that show how far it is from 1."""
        if (value := getattr(self, name)) is None:
            return "-"
        digits = min(max(4, 1 - math.floor(math.log10(1 - value))), 15) if 0 < value < 1 else 4
        mean, low, high = (
            number(each) if name.endswith("_per_s") else f"{each:.{digits}f}"
            for each in (value, *self.intervals[name])
        )
        return f"{mean} ({low} to {high})" if interval else mean


@dataclass(frozen=True)
class KeptByDemand(Kept):
    """One demand's. Its rates are its part of the totals."""

    source: str
    target: str


@dataclass(frozen=True)
class ExpectedLoss:
    """What would be gained if a part never failed. It is down for ``down_share`` of the time."""

    part: str
    kind: str
    down_share: float
    expected_lost_per_s: float
    expected_lost_key_per_s: float


@dataclass(frozen=True, repr=False)
class LongRun(Kept):
    """What all demands keep through the random failures, and each of the ``demands``.

    ``parts`` has the greatest expected loss first. ``caveats`` name the assumptions that fail.
    ``switching_share`` is the part of the good pairs with nothing down that detection and switching
    lose. ``sampled_share`` is the probability of the states that were sampled rather than listed.
    """

    demands: tuple[KeptByDemand, ...]
    parts: tuple[ExpectedLoss, ...]
    caveats: tuple[str, ...]
    switching_share: float
    sampled_share: float

    def table(self) -> pd.DataFrame:
        """A row for each demand."""
        import pandas as pd

        table = pd.DataFrame(self.to_dict()["demands"])
        return table.astype(dict.fromkeys(self.record(), float))

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON."""
        return {
            **self.record(),
            "demands": [
                {"source": d.source, "target": d.target} | d.record() for d in self.demands
            ],
            "parts": list(map(asdict, self.parts)),
            "caveats": list(self.caveats),
            "switching_share": self.switching_share,
            "sampled_share": self.sampled_share,
        }

    def answer(self) -> str:
        """The totals in a sentence or two."""
        if self.kept_share is None:
            return "In the long run nothing is kept, as no good pair comes even with nothing down."
        pairs = f"In the long run the random failures leave {number(self.good_per_s)} good pairs/s"
        if self.kept_key_share is None:
            return f"{pairs}. There is no key even with nothing down: the error rates are too high."
        yearly = self.key_per_s * _YEAR_S
        return f"{pairs} and {number(self.key_per_s)} secret bits/s, or {yearly:.2g} bits a year."

    def total_rows(self) -> Table:
        """The totals as a reader sees them, under a heading."""
        return [("all demands", "mean (interval)"), *((n, self.in_words(n)) for n in FIGURES)]

    def demand_rows(self) -> Table:
        """The demands likewise, those with the lowest availability first."""
        rows: Table = [("demand", *FIGURES)]
        for one in sorted(self.demands, key=lambda one: one.availability):
            figures = (one.in_words(name, interval=False) for name in FIGURES)
            rows.append((f"{one.source} to {one.target}", *figures))
        return rows

    def part_rows(self) -> Table:
        """The parts that cost or gain anything, likewise."""
        rows: Table = [tuple(ExpectedLoss.__dataclass_fields__)]
        for name, kind, *figures in (asdict(loss).values() for loss in self.parts):
            if any(figures[1:]):
                rows.append((name, kind, *map(number, figures)))
        return rows

    def blocks(self) -> list[Block]:
        """What a terminal or a notebook shows."""
        blocks: list[Block] = [self.answer(), self.total_rows()]
        if len(self.demands) > 1:
            blocks += ["", self.demand_rows()[: _DEMANDS_SHOWN + 1]]
        if (rest := len(self.demands) - _DEMANDS_SHOWN) > 0:
            blocks.append(f"--json, --out and long_run.table() have {rest:,} more.")
        shares = (s for one in self.demands for s in (one.kept_share, one.kept_key_share))
        if any(share > 1.001 for share in filter(None, shares)):
            blocks.append(
                "A share is above 1 where failures move a demand to a better path, or its rivals "
                "out of its way."
            )
        if len(parts := self.part_rows()) > 1:
            blocks += ["", "The greatest expected losses:", parts[: _PARTS_SHOWN + 1]]
        return blocks

    def __repr__(self) -> str:
        return as_text([*self.blocks(), *self.caveats])

    def _repr_html_(self) -> str:
        return as_html([*self.blocks(), *self.caveats])
