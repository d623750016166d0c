"""The paper's integer program (eqs. 16 to 23), for one demand or many, solved by HiGHS."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, QmrouteError
from ..disjoint_paths import follow
from ..graph import Floats, typical
from ..problem import Paths, Problem

TIME_LIMIT_S = 60.0
MOST_LINKS_TIMES_DEMANDS = 50_000
# The solver's tolerances are absolute, about 1e-6, so a typical link is made to cost this much.
_TYPICAL_LINK = 1e4
_HOP_NUDGE = 1e-5
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


@dataclass(frozen=True)
class ExactSolution:
    """Each demand's paths; none if it is refused, or if time ran out before any answer.

    ``unfinished`` names the aim that time ran out on, and ``gap`` is how far, as a share, the
    answer may be from the best in that aim: 0 if it is proven best, None if there is no bound.
    """

    paths: tuple[Paths, ...]
    gap: float | None
    unfinished: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What to tell the user if the answer is not proven best."""
        if self.unfinished is None:
            return ()
        gap = "no bound on the gap" if self.gap is None else f"a gap of {self.gap:.2%}"
        return (
            f"The exact model ran out of time_limit_s while seeking {self.unfinished}, with "
            f"{gap}; a better answer may exist.",
        )


def require_tractable(links: int, demands: int) -> None:
    """Raise InputError if the model would be too large to be worth starting."""
    if links * demands > MOST_LINKS_TIMES_DEMANDS:
        raise InputError(
            f"Method 'exact' takes at most {MOST_LINKS_TIMES_DEMANDS:,} links times demands, not "
            f"{links:,} x {demands:,}. Use method 'auto'."
        )


class ExactModel:
    """For each demand: a binary for every arc of its main path (C), another for every arc of its
    replacements (Z), and one that admits it. Replacements all cost alike, so they are one flow.
    """

    def __init__(self, problems: Sequence[Problem], counts: Sequence[int]) -> None:
        from scipy import sparse

        self._problems = problems
        self._graph = graph = problems[0].graph
        arcs = len(graph.heads)
        ones, numbers = np.ones(arcs), np.arange(arcs)
        leaving = sparse.csr_matrix((ones, (graph.tails, numbers)), shape=(graph.size, arcs))
        entering = sparse.csr_matrix((ones, (graph.heads, numbers)), shape=(graph.size, arcs))
        on_link = sparse.csr_matrix((ones, (graph.arc_links, numbers)))
        # An arc also takes the nodes and the fibres beneath its contact.
        taking, on_link = entering.tolil(), on_link.tolil()
        for arc in np.flatnonzero(graph.has_via[graph.arc_links]):
            real = graph.real((graph.tails[arc], graph.heads[arc]))
            taking[list(real[1:-1]), arc] = on_link[graph.links_on(real), arc] = 1
        taking = taking.tocsr()
        self._link_use = sparse.hstack([on_link, on_link, sparse.csr_matrix((len(graph.a), 1))])

        blocks, lower, upper, allowed, costs, hubs = [], [], [], [], [], []
        for problem, count in zip(problems, counts, strict=True):
            source, target = problem.source, problem.target
            supply = np.zeros((graph.size, 1))
            supply[[source, target], 0] = 1, -1
            direct = (graph.tails == source) & (graph.heads == target)
            # Eq. 23 for nodes. The target's row holds the one link that has no repeater.
            once = sparse.vstack([taking[:target], direct[None] * 1.0, taking[target + 1 :]])
            rows = [
                [leaving - entering, None, sparse.csr_matrix(-supply)],  # eqs. 17 to 20
                [None, leaving - entering, sparse.csr_matrix((1 - count) * supply)],  # eq. 21
                [once, once, None],
            ]
            blocks.append(sparse.bmat(rows))
            lower.append(np.zeros(3 * graph.size))
            upper.append(np.repeat([0.0, 0.0, 1.0], graph.size))

            into_hub = taking.T @ problem.transit_hubs
            main = problem.costs.main[graph.arc_links]
            main[(into_hub > 0) & problem.strict] = np.inf
            cost = np.concatenate([main, problem.costs.replacement[graph.arc_links], [0.0]])
            onward = (graph.heads != source) & (graph.tails != target)
            allowed.append(np.isfinite(cost) & np.concatenate([onward, onward & (count > 1), [1]]))
            costs.append(np.nan_to_num(cost, posinf=0.0))
            hubs.append(np.concatenate([into_hub, np.zeros(arcs + 1)]))
        flows = sparse.block_diag(blocks), np.concatenate(lower), np.concatenate(upper)
        self._rows: list[tuple[Any, Floats | float, Floats | float]] = [flows]
        self._allowed = np.concatenate(allowed).astype(float)
        self._admitted = np.tile(np.append(np.zeros(2 * arcs), 1.0), len(problems))
        self._hubs = np.concatenate(hubs) * self._allowed
        total = np.concatenate(costs)
        nudge = _HOP_NUDGE * (1 - self._admitted)
        self._costs = total * (_TYPICAL_LINK / typical(total)) + nudge

    def limit_load(self, rates_per_s: Sequence[float], throughputs_per_s: Floats) -> None:
        """Eq. 22: the demands on a link, either way and on any path, fit its throughput."""
        from scipy import sparse

        # Relative to the throughput, as the solver's tolerance is absolute; a link too small
        # for a demand by itself counts as twice full.
        blocks = []
        for rate in rates_per_s:
            share = np.full(len(throughputs_per_s), 2.0)
            np.divide(rate, throughputs_per_s, out=share, where=throughputs_per_s >= rate / 2)
            blocks.append(sparse.diags(1e3 * share) @ self._link_use)
        self._rows.append((sparse.hstack(blocks), 0.0, 1e3))

    def limit_sum(self, demand: int, main: Floats, replacements: Floats, most: float) -> None:
        """Bound a weighted sum of the links that one demand's paths use."""
        from scipy import sparse

        row = np.zeros((len(self._problems), self._link_use.shape[1]))
        row[demand, :-1] = np.stack([main, replacements])[:, self._graph.arc_links].ravel()
        self._rows.append((sparse.csr_matrix(row.ravel()), -np.inf, most))

    def solve(self, time_limit_s: float, may_refuse: bool = False) -> ExactSolution:
        """Admit the most demands; then the fewest hubs on main paths; then the least cost."""
        deadline = time.monotonic() + time_limit_s
        required = np.zeros(len(self._admitted)) if may_refuse else self._admitted
        aims = {
            "the most demands that fit": may_refuse * -self._admitted,
            "the fewest hubs": self._hubs,
            "the least cost": self._costs,
        }
        rows, chosen = list(self._rows), None
        for name, aim in aims.items():
            if not aim.any():
                continue
            result = self._minimise(aim, required, rows, deadline - time.monotonic())
            if result.x is not None:
                chosen = np.rint(result.x)
            if result.status == _OUT_OF_TIME:
                return ExactSolution(self._read(chosen), _gap(result), name)
            if result.status == _INFEASIBLE:
                break
            rows.append((aim[None], -np.inf, round(result.fun)))
        return ExactSolution(self._read(chosen), 0.0)

    def _minimise(self, aim: Floats, required: Floats, rows: list[Any], seconds: float) -> Any:
        from scipy.optimize import Bounds, LinearConstraint, milp

        result = milp(
            aim,
            integrality=np.ones(len(aim)),
            bounds=Bounds(required, self._allowed),
            constraints=[LinearConstraint(*row) for row in rows],
            options={"time_limit": max(seconds, 1e-9), "mip_rel_gap": 0.0},
        )
        if result.status not in (_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE):
            raise QmrouteError(f"The solver failed on the exact model: {result.message}")
        return result

    def _read(self, chosen: Floats | None) -> tuple[Paths, ...]:
        if chosen is None:
            return ((),) * len(self._problems)
        arcs = np.column_stack([self._graph.tails, self._graph.heads])
        answers = []
        for problem, row in zip(
            self._problems, chosen.reshape(len(self._problems), -1), strict=True
        ):
            main, replacements = (
                follow(arcs[used > 0].tolist(), problem.source, problem.target)
                for used in row[:-1].reshape(2, -1)
            )
            answers.append(problem.ordered(main[0], replacements) if main else ())
        return tuple(answers)


def _gap(result: Any) -> float | None:
    if result.x is None or not np.isfinite(result.mip_dual_bound):
        return None
    found, bound = float(result.fun), float(result.mip_dual_bound)
    return abs(found - bound) / (max(abs(found), abs(bound)) or 1.0)
