"""A demand as its source knows it, and the circuit that it asks for on a path."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ...routing.path_utility import PathUtility
from ...routing.selection.selector import Around, Together
from ..knowledge.static_map import Atlas
from ..messages import Circuit, Path
from .short_requests import work_s


@dataclass(frozen=True, slots=True)
class Request:
    """A demand as its source knows it. ``paths`` are the main path and then its replacements.

    ``pairs`` are those that it still wants, if it wants only so many. ``bypass_paths`` are
    the main path with each of its planned bypasses. ``strategy`` replaces the network's.
    """

    demand: int
    paths: tuple[Path, ...]
    min_fidelity: float | None = None
    measure: bool = False
    around: Around | None = None
    weight: float = 1.0
    rate_per_s: float | None = None
    pairs: int | None = None
    bypass_paths: tuple[Path, ...] = ()
    together: Together | None = None
    strategy: Any = None

    def circuit(
        self,
        circuit_id: str,
        route: Path,
        utility: PathUtility,
        bypasses: tuple[Path, ...] | None,
        atlas: Atlas,
        now_s: float,
    ) -> Circuit:
        """A new circuit on a path of contacts, with the values that its ``utility`` has."""
        path, chain = utility.path, utility.chain
        cutoffs_s = utility.cutoffs_s if utility.tuned else None
        cut_by_pair = ((n.cutoff_s or cutoffs_s) and n.cutoff_on == "pair" for n in chain.nodes)
        return Circuit(
            id=circuit_id,
            demand=self.demand,
            path=path,
            opened_s=now_s,
            delay_s=atlas.delay_s(path),
            slice_s=atlas.timing(utility.healthy).turn_s,
            max_rounds=utility.max_rounds,
            link_rounds=chain.rounds,
            ranks=chain.ranks if len(set(chain.ranks)) > 1 else (),
            measure=self.measure,
            shares_ages=any(cut_by_pair),
            lanes=utility.lanes if any(utility.pools) else (),
            weight=self.weight,
            work_s=work_s(self.pairs, utility, atlas) if self.rate_per_s is None else None,
            contacts=route if route != path else (),
            oldest_s=min(atlas.oldest_stock_s(utility.healthy), *cutoffs_s or (math.inf,)),
            bypasses=bypasses,
            tuned=utility.tuned,
            cutoffs_s=cutoffs_s,
        )
