"""What a source claims for a demand's circuits, and how one with a rate learns what it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ...routing.selection.link_state import HEALTHY, LinkStateView
from ...routing.selection.selector import PathSelector
from ..host import Host
from ..link.circuit_state import CircuitEntry
from ..link.claim_flooding import ClaimFlooding
from ..link.sharing_policy import lanes_needed
from ..messages import Claim, Path

# Over the prediction, which knows nothing of changing turns, and leaves nothing for bad luck.
_FIRST_MARGIN = 1.3
_LEAST_MARGIN = 0.7
_MOST_GROWTH = 3.0
# The pairs made for each one asked for: aimed at, and too many.
_AIM, _TOO_MANY = 1.15, 1.3
# A turn for each pair keeps pairs punctual, and is granted if it takes no more lanes than this.
_PUNCTUAL_LANES = 0.02
_CHECK_SLICES, _CHECK_PAIRS = 8, 2
_REMEMBERED_PAIRS = 1000
_CATCH_UP_SLICES = 64


class RateControl:
    """Keeps the claims of one demand's circuits up to date, once the network is shared."""

    def __init__(
        self,
        host: Host,
        flooding: ClaimFlooding,
        selector: PathSelector,
        weight: float,
        rate_per_s: float | None,
    ) -> None:
        # For how long the user should make up for pairs that were missed between turns.
        self.catch_up_s = 0.0
        self._host = host
        self._flooding = flooding
        self._selector = selector
        self._link = selector.service.equipment.link
        self._weight = weight
        self._rate_per_s = rate_per_s
        self._claims: dict[CircuitEntry, Claim] = {}
        self._margin = _FIRST_MARGIN
        self._least_margin = _LEAST_MARGIN
        self._lowered_from = 0.0
        self._known = HEALTHY
        # When the count of pairs began, and what the circuits had delivered by then.
        self._counted_s = 0.0
        self._counted = 0
        self._will_check = False

    def claim(self, entries: Sequence[CircuitEntry], known: LinkStateView) -> None:
        """Announce the claim of each of these circuits that is new or has changed."""
        self._known, before = known, self._claims
        wanted = self._lanes_wanted(entries)
        self._claims = {entry: self._revised(entry, before.get(entry), wanted) for entry in entries}
        if self._claims != before:
            self._count_anew()
        if self._rate_per_s is not None and entries:
            turn_s = max(entry.circuit.slice_s for entry in entries)
            self.catch_up_s = _CATCH_UP_SLICES * turn_s
            if not self._will_check:
                self._will_check = True
                wait_s = max(_CHECK_SLICES * turn_s, _CHECK_PAIRS / self._rate_per_s)
                self._host.call_later(wait_s, self._check, self._rate_per_s)

    def _revised(self, entry: CircuitEntry, known: Claim | None, wanted: float | None) -> Claim:
        circuit = entry.circuit
        lanes = self._lanes_on(circuit.path)
        # Until its first pair, a circuit is owed one and asks for all that it can get.
        wanted = wanted if entry.delivered else None
        if known and (known.lanes, known.lanes_wanted) == (lanes, wanted):
            return known
        claim = Claim(
            circuit=circuit.id,
            path=circuit.path,
            lanes=lanes,
            needs=tuple(lanes_needed(circuit, ends) for ends in pairwise(circuit.path)),
            link_times_s=tuple(self._link(*ends).mean_time_s for ends in pairwise(circuit.path)),
            turn_s=circuit.slice_s,
            weight=self._weight,
            lanes_wanted=wanted,
            issued_s=self._host.now(),
            revision=known.revision + 1 if known else 0,
        )
        self._flooding.announce(claim)
        return claim

    def _lanes_on(self, path: Path) -> tuple[int, ...]:
        live = self._known.live_slots_on(path)
        return tuple(live.get(ends) or self._link(*ends).slots for ends in pairwise(path))

    def _lanes_wanted(self, entries: Sequence[CircuitEntry]) -> float | None:
        """The lanes on each path, as a mean in time, that give the rate; None if it takes all."""
        running = [entry.circuit for entry in entries if entry.delivered]
        if self._rate_per_s is None or not running:
            return None
        any_pair = replace(self._selector.needs, good_fidelity=0.0)
        lane_per_s, most = 0.0, 0
        for path in (circuit.path for circuit in running):
            utility = self._selector.service.utility(path, any_pair, self._known.live_slots)
            lanes = min(self._lanes_on(path))
            lane_per_s += utility.per_s(rough=True) / lanes
            most = max(most, lanes)
        wanted = self._margin * self._rate_per_s / lane_per_s if lane_per_s else math.inf
        punctual = self._rate_per_s * max(circuit.slice_s for circuit in running)
        return max(wanted, min(punctual, _PUNCTUAL_LANES)) if wanted < most else None

    def _count_anew(self) -> None:
        self._counted_s = self._host.now()
        self._counted = sum(entry.delivered for entry in self._claims)

    def _check(self, rate_per_s: float) -> None:
        """Ask for more if the demand has fallen behind, and for less if pairs go to waste."""
        self._will_check = False
        entries = [entry for entry in self._claims if entry.open]
        made = sum(entry.delivered for entry in self._claims) - self._counted
        asked = rate_per_s * (self._host.now() - self._counted_s)
        limited = [claim for claim in self._claims.values() if claim.lanes_wanted is not None]
        rounds_s = (claim.turn_s / min(1.0, claim.lanes_wanted or 1.0) for claim in limited)
        # Pairs come a turn at a time, and by chance.
        per_round = rate_per_s * max(rounds_s, default=0.0)
        doubt = 2 * math.sqrt(asked) + per_round
        has_stopped = not made and asked >= _CHECK_PAIRS * max(1.0, per_round)
        if limited and (made < asked - doubt or has_stopped):
            if self._lowered_from:
                # Every revision restarts the timetable, so what has failed is not tried again.
                self._least_margin, self._lowered_from = self._lowered_from, 0.0
            growth = min(_MOST_GROWTH, _AIM * asked / made) if made else _MOST_GROWTH
            self._margin = max(self._least_margin, self._margin * growth)
            self._count_anew()
        elif made > _TOO_MANY * asked + 2 * doubt:
            lower = max(self._least_margin, self._margin * _AIM * (asked + doubt) / made)
            if lower * _AIM < self._margin:
                self._lowered_from, self._margin = self._margin, lower
            self._count_anew()
        elif asked > _REMEMBERED_PAIRS:
            self._count_anew()
        self.claim(entries, self._known)
