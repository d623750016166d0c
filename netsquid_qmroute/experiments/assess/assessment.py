"""What ``assess`` found, as figures and in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ...display import Block, Table, as_html, as_text, number
from ...network import Network
from ...phrases import counted, scale_note
from ...physics import Equipment
from ...physics.hardware.equipment import hardware_of_part
from ...protocols.messages import Path
from ..files import stamp
from .bound_share import BoundShare
from .confirmation import Confirmation, Measured
from .parts import Part
from .upgrades import Upgrade

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 10
# Beyond its interval, a simulated loss may be off by this share of the healthy rate.
_AGREEMENT = 0.1
_SIMULATED = ("simulated_lost_per_s", "simulated_lost_per_s_low", "simulated_lost_per_s_high")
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

    Those ``cut_off`` get no good pair any more; the ``rerouted`` have their new paths.
    """

    part: Part
    lost_per_s: float
    cut_off: tuple[int, ...]
    rerouted: Mapping[int, tuple[Path, ...]]
    contacts_lost: int


@dataclass(frozen=True, repr=False)
class Assessment:
    """Every part's ``losses``, the worst first, and the best ``upgrades`` of links.

    ``bound_share`` sets the healthy network's prediction against what its hardware allows.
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

    @property
    def healthy_per_s(self) -> float:
        """The predicted good pairs per second of all demands, with nothing down."""
        return sum(demand.good_per_s for demand in self.demands)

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

        simulated = _SIMULATED if self.confirmation else ()
        table = pd.DataFrame(map(self._record, self.losses), columns=[*_COLUMNS, *simulated])
        return table.astype(dict.fromkeys(("lost_share", *simulated), float))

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
        checked, total = self.confirmation, self.healthy_per_s
        heading = ("part", "kind", "lost_per_s", "share", "cut off", "rerouted", "links lost")
        rows = [(*heading, *["simulated (95% interval)"] * bool(checked))]
        for loss in losses:
            share = f"{loss.lost_per_s / total:.1%}" if total else ""
            counts = map(str, (len(loss.cut_off), len(loss.rerouted), loss.contacts_lost))
            seen = [_in_words(checked.lost.get(loss.part))] if checked else []
            rows += [
                (loss.part.name, loss.part.kind, number(loss.lost_per_s), share, *counts, *seen)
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
        return [*blocks, self.upgrade_rows()] if self.upgrades else blocks

    def _record(self, loss: Loss) -> dict[str, Any]:
        total = self.healthy_per_s
        cells = (loss.part.name, loss.part.kind, loss.lost_per_s)
        counts = (len(loss.cut_off), len(loss.rerouted), loss.contacts_lost)
        share = loss.lost_per_s / total if total else None
        record: dict[str, Any] = dict(zip(_COLUMNS, (*cells, share, *counts), strict=True))
        if self.confirmation:
            seen = self.confirmation.lost.get(loss.part)
            figures = (seen.per_s, seen.low, seen.high) if seen else (None,) * len(_SIMULATED)
            record.update(zip(_SIMULATED, figures, strict=True))
        return record

    def _verdict(self) -> str:
        total, worst = self.healthy_per_s, self.losses[0]
        if not total:
            return "No good pair is predicted even with nothing down, so no failure costs any."
        if worst.lost_per_s <= 0:
            return f"No single failure lowers the predicted {number(total)} good pairs/s."
        tied = sum(number(loss.lost_per_s) == number(worst.lost_per_s) for loss in self.losses) - 1
        cut_off = f", and cuts off {counted(len(worst.cut_off), 'demand')}" * bool(worst.cut_off)
        return (
            f"The failure of {worst.part.kind} {worst.part.name} hurts most: after rerouting it "
            f"costs {number(worst.lost_per_s)} of the predicted {number(total)} good "
            f"pairs/s{cut_off}."
        ) + f" The loss is the same for {counted(tied, 'other part')}." * bool(tied)

    def _remarks(self) -> Iterator[str]:
        if gains := sum(loss.lost_per_s < -0.01 * self.healthy_per_s for loss in self.losses):
            cause = (
                "a demand that is cut off or moves away leaves its lanes to faster ones"
                if self.scenario["routing"]["objective"] == "rate"
                else "demands move to faster paths, or leave their lanes to faster demands "
                "(objective: rate plans for the most pairs)"
            )
            if len(self.demands) == 1 and self.scenario["routing"]["objective"] == "rate":
                cause = "the search for the best paths missed those that the demand moves to"
            yield f"The loss is negative for {counted(gains, 'part')}: {cause}."
        if self.bound_share:
            yield str(self.bound_share)
        if checked := self.confirmation:
            yield (
                f"On the {checked.engine} engine, with {counted(len(checked.seeds), 'seed')}, the "
                f"healthy network gave {_in_words(checked.healthy)} good pairs/s."
            )
            yield from self._agreement(checked)

    def _agreement(self, checked: Confirmation) -> Iterator[str]:
        slack = _AGREEMENT * self.healthy_per_s
        apart = [
            loss.part.name
            for loss in self.losses
            if (seen := checked.lost.get(loss.part))
            and abs(seen.per_s - loss.lost_per_s) > slack + (seen.high or seen.per_s) - seen.per_s
        ]
        if apart:
            yield (
                f"The simulation does not bear out the prediction for {', '.join(apart)}; "
                "trust the simulation."
            )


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
