"""What a source claims for a demand's circuits, and how one with a rate learns what it needs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ...routing.path_utility import Needs, PathUtility
from ...routing.selection.link_state import HEALTHY, LinkStateView
from ...routing.sharing.rates import Traffic, split
from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry
from ..link.claim_flooding import ClaimFlooding
from ..messages import Circuit, Claim
from .catch_up import PairCount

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


@dataclass(eq=False, repr=False)
class RateControl:
    """Keeps the claims of one demand's circuits up to date, once the network is shared."""

    _host: Host
    _flooding: ClaimFlooding
    _atlas: Atlas
    _needs: Needs
    _weight: float
    _rate_per_s: float | None

    def __post_init__(self) -> None:
        # For how long the user should make up for pairs that were missed between turns.
        self.catch_up_s = 0.0
        # By circuit, the pairs that came too early for the user.
        self.surplus: Counter[str] = Counter()
        # Short requests that have kept their queue waiting, and take turns from now on.
        self.overstayed: set[CircuitEntry] = set()
        self._claims: dict[CircuitEntry, Claim] = {}
        self._withdrawn: dict[CircuitEntry, Claim] = {}
        self._counts: dict[CircuitEntry, PairCount] = {}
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
        entries = [entry for entry in entries if entry in before or self._needs_claim(entry)]
        wanted = self._lanes_wanted([entry for entry in entries if entry.delivered])
        self._claims = {e: self._revised(e, before.get(e), wanted.get(e)) for e in entries}
        if self._claims != before:
            self._count_anew()
        if self._rate_per_s is not None and entries:
            turn_s = max(entry.circuit.slice_s for entry in entries)
            self.catch_up_s = _CATCH_UP_SLICES * turn_s
            if not self._will_check:
                self._will_check = True
                wait_s = max(_CHECK_SLICES * turn_s, _CHECK_PAIRS / self._rate_per_s)
                self._host.call_later(wait_s, self._check, self._rate_per_s)

    def withdraw(self) -> None:
        """Give up the claims of circuits that stay open, until they are claimed again."""
        if not self._claims:
            return
        self._withdrawn = {entry: claim for entry, claim in self._withdrawn.items() if entry.open}
        for entry, claim in self._claims.items():
            self._withdrawn[entry] = replace(claim, lanes_wanted=0.0, revision=claim.revision + 1)
            self._flooding.announce(self._withdrawn[entry])
        self._claims, self._counts = {}, {}

    def report_paces(self) -> None:
        """Tell a host that listens how much each circuit is slowed, which is no outage."""
        if note := getattr(self._host, "note_pace", None):
            for entry in self._claims:
                note(entry.circuit, self._flooding.roster.timetable.pace(entry.circuit.id))

    def has_claimed(self, circuits: Iterable[Circuit]) -> bool:
        """Whether all these circuits have a claim."""
        claimed = {claim.circuit for claim in self._claims.values()}
        return all(circuit.id in claimed for circuit in circuits)

    def _is_short(self, entry: CircuitEntry) -> bool:
        return entry.circuit.work_s is not None and entry not in self.overstayed

    def _needs_claim(self, entry: CircuitEntry) -> bool:
        """Short requests queue among themselves without claims, unless a user's policy decides."""
        return not (
            self._is_short(entry) and self._flooding.queues_requests
        ) or self._flooding.roster.timetable.has_long_claim(self._utility(entry).footprint)

    def _revised(self, entry: CircuitEntry, known: Claim | None, wanted: float | None) -> Claim:
        circuit, footprint = entry.circuit, self._utility(entry).footprint
        wishes = footprint, wanted, self._is_short(entry)
        if known and (known.footprint, known.lanes_wanted, known.is_short) == wishes:
            return known
        timing = self._atlas.timing(self._utility(entry).healthy)
        traffic = self._traffic(entry)
        last = known or self._withdrawn.pop(entry, None)
        claim = Claim(
            circuit=circuit.id,
            path=circuit.path,
            lanes=footprint.slots,
            needs=footprint.needs,
            link_times_s=footprint.link_times_s,
            turn_s=circuit.slice_s,
            weight=self._weight,
            lanes_wanted=wanted,
            issued_s=self._host.now(),
            revision=last.revision + 1 if last else 0,
            shortest_turn_s=timing.shortest_turn_s,
            rest_turn_s=timing.rest_turn_s,
            footprint=footprint,
            owed_s=known.owed_s if known else self._flooding.carried_s.pop(circuit.demand, 0.0),
            is_short=self._is_short(entry),
            patience=traffic.patience,
            cutoff=traffic.cutoff,
            likes_width=traffic.likes_width,
        )
        self._flooding.announce(claim)
        if known is None and not claim.is_short:
            count = self._counts[entry] = PairCount(circuit.opened_s, self._atlas.spread_s)
            now_s = self._host.now()
            count.count_again(claim, now_s)
            self._host.call_later(count.next_s - now_s, self._catch_up, (entry, count))
        return claim

    def _catch_up(self, counted: tuple[CircuitEntry, PairCount]) -> None:
        entry, count = counted
        if self._counts.get(entry) is not count:
            return
        if not entry.open or (claim := self._claims.get(entry)) is None:
            del self._counts[entry]
            return
        traffic = split(list(map(self._traffic, self._claims)), self._rate_per_s)
        own, now_s = traffic[list(self._claims).index(entry)], self._host.now()
        timetable = self._flooding.roster.timetable
        taken = entry.delivered - self.surplus[claim.circuit]
        if more_s := count.correction_s(claim, own, taken, timetable, now_s):
            owed_s = claim.owed_s + more_s
            # Spare lanes make queues, in which pairs may reach a cutoff and take others with them.
            has_cutoff = self._atlas.has_cutoff(entry.circuit)
            takes_spares = claim.takes_spares and not (count.is_failing and has_cutoff)
            self._claims[entry] = replace(
                claim, owed_s=owed_s, takes_spares=takes_spares, revision=claim.revision + 1
            )
            self._flooding.announce(self._claims[entry])
        self._host.call_later(count.next_s - now_s, self._catch_up, counted)

    def _utility(self, entry: CircuitEntry) -> PathUtility:
        return self._atlas.service.utility(entry.circuit.path, self._needs, self._known.live_slots)

    def _traffic(self, entry: CircuitEntry) -> Traffic:
        needs, path = self._needs, entry.circuit.path
        wishes = needs.min_fidelity, needs.use.measure, self._known.live_slots
        return self._atlas.traffic(self._atlas.in_practice(path, *wishes), self._weight)

    def _lanes_wanted(self, running: Sequence[CircuitEntry]) -> dict[CircuitEntry, float]:
        """The lanes, as a mean in time, that give the rate; none for a path that needs all.

        Until its first pair, a circuit is owed one and asks for all that it can get.
        """
        if self._rate_per_s is None:
            return {}
        wanted = {}
        traffic = split(list(map(self._traffic, running)), self._rate_per_s)
        for entry, one in zip(running, traffic, strict=True):
            punctual = min(self._rate_per_s * entry.circuit.slice_s, _PUNCTUAL_LANES)
            if (lanes := one.bid(self._margin).wanted) < one.utility.footprint.most:
                wanted[entry] = max(lanes, punctual)
        return wanted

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
                # What has failed once is not tried again.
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
