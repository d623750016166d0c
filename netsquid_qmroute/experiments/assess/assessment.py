"""What ``assess`` found, as figures and in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ...display import Block, Table, as_html, as_text, number
from ...engines.saving.saved_files import stamp
from ...network import Network
from ...phrases import counted, scale_note
from ...physics import Equipment
from ...physics.hardware.equipment import hardware_of_part
from ...protocols.messages import Path
from .bound_share import BoundShare
from .confirmation import Confirmation, Measured
from .long_run.figures import ExpectedLoss, LongRun
from .parts import Part
from .upgrades import Upgrade

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 10
# Beyond its interval, a simulated loss may be off by this share of the healthy rate.
_AGREEMENT = 0.1
_COLUMNS = (
    *("part", "kind", "lost_per_s", "lost_share"),
    *("demands_cut_off", "demands_rerouted", "contacts_lost"),
)


@dataclass(frozen=True)
class Served:
    """A demand in the healthy network: its paths, and its part of the total good pairs."""

    source: str
    target: str
    paths: tuple[Path, ...]
    good_per_s: float


@dataclass(frozen=True)
class Loss:
    """What one part's failure costs. Demands are known by their place in the scenario.

    Those ``cut_off`` get no good pair any more; the ``rerouted`` have their new paths. A loss
    that is negative is so ``by_faster_paths``, or else because demands compete less.
    """

    part: Part
    lost_per_s: float
    cut_off: tuple[int, ...]
    rerouted: Mapping[int, tuple[Path, ...]]
    contacts_lost: int
    lost_key_per_s: float | None = None
    by_faster_paths: bool = False

    @property
    def ranked_per_s(self) -> float:
        """The key lost, which is predicted only under the objective ``key``; else the pairs."""
        return self.lost_per_s if self.lost_key_per_s is None else self.lost_key_per_s


class RankedBy(NamedTuple):
    """A column of losses, what it counts, the total with nothing down, and its simulation."""

    column: str
    unit: str
    total_per_s: float
    checked: Confirmation | None


@dataclass(frozen=True, repr=False)
class Assessment:
    """Every part's ``losses``, the worst first, and the best ``upgrades`` of links.

    ``bound_share`` sets the healthy network's prediction against what its hardware allows.
    ``healthy_key_per_s`` is given if the ranking is by key, and ``long_run`` if failures recur.
    """

    losses: tuple[Loss, ...]
    upgrades: tuple[Upgrade, ...]
    demands: tuple[Served, ...]
    warnings: tuple[str, ...]
    network: Network = field(compare=False)
    scenario: Mapping[str, Any]
    policies: Mapping[str, str]
    confirmation: Confirmation | None = None
    bound_share: BoundShare | None = None
    healthy_key_per_s: float | None = None
    long_run: LongRun | None = None

    @property
    def healthy_per_s(self) -> float:
        """The predicted good pairs per second of all demands, with nothing down."""
        return sum(demand.good_per_s for demand in self.demands)

    @property
    def ranking(self) -> RankedBy:
        """What the parts are ranked by."""
        if self.healthy_key_per_s is None:
            return RankedBy("lost_per_s", "good pair", self.healthy_per_s, self.confirmation)
        checked = self.confirmation and self.confirmation.key
        return RankedBy("lost_key_per_s", "secret bit", self.healthy_key_per_s, checked)

    def leading(self, count: int) -> list[Loss]:
        """The worst failures that reach a demand. One repeater stands for its like on a link."""
        distinct: dict[object, Loss] = {}
        for loss in self.losses:
            if loss.cut_off or loss.rerouted or loss.lost_per_s:
                distinct.setdefault((loss.part.along or loss.part, loss.cut_off), loss)
        return list(distinct.values())[:count]

    def table(self) -> pd.DataFrame:
        """A row for each part, the worst first."""
        import pandas as pd

        table = pd.DataFrame(map(self._record, self.losses))
        return table.astype(dict.fromkeys(("lost_share", *table.columns[len(_COLUMNS) :]), float))

    def answer(self) -> list[str]:
        """The verdict, and what qualifies it, in sentences."""
        scaled = scale_note(self.scenario["length_scale"])
        return [self._verdict(), *self._remarks(), *filter(None, [scaled])]

    def to_dict(self) -> dict[str, Any]:
        """Everything, ready for JSON. ``parts`` has the table's rows, and where demands go."""
        checked = self.confirmation
        return {
            **stamp("assessment"),
            "answer": self.answer(),
            "warnings": list(self.warnings),
            "healthy_per_s": self.healthy_per_s,
            "healthy_key_per_s": self.healthy_key_per_s,
            "long_run": self.long_run and self.long_run.to_dict(),
            "upper_bound": self.bound_share and self.bound_share.to_dict(),
            "parts": [{**self._record(loss), **_fates(loss)} for loss in self.losses],
            "add_memories": [{"link": up.link, **asdict(up)} for up in self.upgrades],
            "demands": [{**asdict(d), "paths": list(map(list, d.paths))} for d in self.demands],
            "simulation": checked
            and {
                "engine": checked.engine,
                "seeds": list(checked.seeds),
                "healthy": asdict(checked.healthy),
            },
            "scenario": dict(self.scenario),
            "policies": dict(self.policies),
        }

    def loss_rows(self, losses: Sequence[Loss]) -> Table:
        """Some losses as a reader sees them, under a heading."""
        column, _, total, checked = self.ranking
        heading = ("part", "kind", column, "share", "cut off", "rerouted", "links lost")
        rows = [(*heading, *["simulated (95% interval)"] * bool(checked))]
        for loss in losses:
            share = f"{loss.ranked_per_s / total:.1%}" if total else ""
            counts = map(str, (len(loss.cut_off), len(loss.rerouted), loss.contacts_lost))
            seen = [_in_words(checked.lost.get(loss.part))] if checked else []
            rows += [
                (loss.part.name, loss.part.kind, number(loss.ranked_per_s), share, *counts, *seen)
            ]
        return rows

    def upgrade_rows(self) -> Table:
        """The upgrades as a reader sees them, under a heading."""
        rows: Table = [("link", "memories_per_link", "memories added", "gain_per_s")]
        for up in self.upgrades:
            step = f"{up.memories_per_link - 1} to {up.memories_per_link}"
            rows.append((up.link, step, str(up.memories), number(up.gain_per_s)))
        return rows

    def upgrade_advice(self) -> str:
        """The sentence that leads the upgrades, or says that there are none."""
        hardware = hardware_of_part(self.scenario["hardware"], self.network)
        pooled = Equipment(self.network, hardware).has_pools
        link = "link without a pool" if pooled else "link"
        if self.upgrades:
            return f"One more memory at each end of a {link} gains most here, with nothing down:"
        advice = f"No single {link} would give more good pairs with one more memory at each end."
        return advice + " To try larger pools, sweep hardware.memories_per_node." * pooled

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html([*self._blocks(), *self.warnings])

    def _blocks(self) -> list[Block]:
        shown = self.leading(
            max(_ROWS_SHOWN, len(self.confirmation.lost if self.confirmation else ()))
        )
        blocks: list[Block] = [*self.answer()]
        if shown:
            blocks += ["", self.loss_rows(shown)]
        if len(shown) < len(self.losses):
            blocks.append(f"All {len(self.losses):,} parts are in --json, --out and table().")
        blocks += ["", self.upgrade_advice()]
        blocks += [self.upgrade_rows()] if self.upgrades else []
        return [*blocks, "", *self.long_run.blocks()] if self.long_run else blocks

    def _record(self, loss: Loss) -> dict[str, Any]:
        total = self.healthy_per_s
        cells = (loss.part.name, loss.part.kind, loss.lost_per_s)
        counts = (len(loss.cut_off), len(loss.rerouted), loss.contacts_lost)
        share = loss.lost_per_s / total if total else None
        record: dict[str, Any] = dict(zip(_COLUMNS, (*cells, share, *counts), strict=True))
        column, *_, checked = self.ranking
        for name, simulated in {"lost_per_s": self.confirmation, column: checked}.items():
            record[name] = getattr(loss, name)
            if simulated:
                seen = simulated.lost.get(loss.part)
                for end, figure in ("", "per_s"), ("_low", "low"), ("_high", "high"):
                    record[f"simulated_{name}{end}"] = seen and getattr(seen, figure)
        if self.long_run:
            expected = self._expected.get((loss.part.name, loss.part.kind))
            for name in "expected_lost_per_s", "expected_lost_key_per_s":
                record[name] = expected and getattr(expected, name)
        return record

    @cached_property
    def _expected(self) -> dict[tuple[str, str], ExpectedLoss]:
        return {(row.part, row.kind): row for row in (self.long_run.parts if self.long_run else ())}

    def _verdict(self) -> str:
        (_, unit, total, _), worst = self.ranking, self.losses[0]
        if not total:
            return f"No {unit} is predicted even with nothing down, so no failure costs any."
        if worst.ranked_per_s <= 0:
            return f"No single failure lowers the predicted {number(total)} {unit}s/s."
        lost = number(worst.ranked_per_s)
        tied = sum(number(loss.ranked_per_s) == lost for loss in self.losses) - 1
        cut_off = f", and cuts off {counted(len(worst.cut_off), 'demand')}" * bool(worst.cut_off)
        return (
            f"The failure of {worst.part.kind} {worst.part.name} hurts most: after rerouting it "
            f"costs {lost} of the predicted {number(total)} {unit}s/s{cut_off}."
        ) + f" The loss is the same for {counted(tied, 'other part')}." * bool(tied)

    def _remarks(self) -> Iterator[str]:
        _, unit, _, checked = self.ranking
        yield from self._gains()
        if self.bound_share:
            yield str(self.bound_share)
        if checked:
            yield (
                f"On the {checked.engine} engine, with {counted(len(checked.seeds), 'seed')}, the "
                f"healthy network gave {_in_words(checked.healthy)} {unit}s/s."
            )
            yield from self._agreement(checked)

    def _gains(self) -> Iterator[str]:
        """Why some failures raise the total."""
        gains = [loss for loss in reversed(self.losses) if loss.ranked_per_s < 0]
        if faster := [loss for loss in gains if loss.by_faster_paths]:
            cause = "the reroute is predicted to be faster than the main path"
            has_own_paths = any(demand.get("paths") for demand in self.scenario["demands"])
            if not has_own_paths and self.scenario["routing"]["objective"] not in ("rate", "key"):
                cause += " (objective: rate plans for the most pairs)"
            yield f"{_negative(faster)}: {cause}."
        if relieved := [loss for loss in gains if not loss.by_faster_paths]:
            yield (
                f"{_negative(relieved)}: demands that are cut off or move away leave their lanes "
                "to others."
            )

    def _agreement(self, checked: Confirmation) -> Iterator[str]:
        slack = _AGREEMENT * self.ranking.total_per_s
        apart = [
            loss.part.name
            for loss in self.losses
            if (seen := checked.lost.get(loss.part))
            and abs(seen.per_s - loss.ranked_per_s) > slack + (seen.high or seen.per_s) - seen.per_s
        ]
        if apart:
            yield (
                f"The simulation does not bear out the prediction for {', '.join(apart)}; "
                "trust the simulation."
            )


def _negative(losses: Sequence[Loss]) -> str:
    first, others = losses[0], len(losses) - 1
    named = f"{first.part.kind} {first.part.name} ({number(first.ranked_per_s)})"
    more = f" and {counted(others, 'other part')}" if others else ""
    return f"The loss is negative for {named}{more}"


def _fates(loss: Loss) -> dict[str, Any]:
    return {
        "cut_off": list(loss.cut_off),
        "rerouted": [
            {"demand": index, "paths": list(map(list, paths))}
            for index, paths in loss.rerouted.items()
        ],
    }


def _in_words(measured: Measured | None) -> str:
    if measured is None:
        return ""
    if measured.low is None or measured.high is None:
        return number(measured.per_s)
    return f"{number(measured.per_s)} ({number(measured.low)} to {number(measured.high)})"
