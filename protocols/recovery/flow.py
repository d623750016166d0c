"""The source's side of a demand: open, keep and close circuits as its strategy chooses."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from ...routing.plan import role_of
from ...routing.selection.link_state import LinkStateView, Part, parts_of
from ...validation import ENDLESS
from ..circuits import Circuits
from ..forwarding.forwarder import Forwarding
from ..host import Host
from ..knowledge.static_map import Atlas
from ..link.circuit_state import CircuitEntry
from ..messages import Circuit, Found, Path, Setup, Survey, Wake
from ..signalling import Signalling
from ..timer_skipping import timer_skipping_of
from .decision import WORTH_A_COLD_START, Decider
from .detour_search import ROUNDING_S
from .rate_control import RateControl
from .request import Request
from .short_requests import watch_queue
from .stall_watchdog import StallWatchdog

# A claim takes two ticks to come into force, so a stream makes none for less work than this.
_BRIEF_SPREADS = 4


class Flow:
    """The circuits of one demand.

    ``chosen`` are those on the paths that the strategy wants. ``fallbacks`` are earlier ones that
    still work, kept until the chosen ones have delivered.

    A stream rests while no request waits. Its circuits stay open and it still hears of failures,
    but whatever it would do about them is put off until it wakes.
    """

    def __init__(
        self,
        request: Request,
        host: Host,
        atlas: Atlas,
        circuits: Circuits,
        signalling: Signalling,
        forwarding: Forwarding,
        notes: Mapping[Any, Any],
    ) -> None:
        self.request = request
        self.chosen: dict[Path, Circuit] = {}
        self.fallbacks: dict[Path, Circuit] = {}
        self._standby: dict[Path, Circuit] = {}
        self._host = host
        self._atlas = atlas
        self._circuits = circuits
        self._signalling = signalling
        self._failures = signalling.failures
        self._routing = atlas.settings.routing.with_strategy(request.strategy)
        self._forwarding = forwarding
        wishes = request.min_fidelity, request.measure, request.around, request.together
        self._selector = atlas.selector(host.name, request.paths[0][-1], *wishes)
        self._decider = Decider(self._selector, self._routing, request.paths, self._failures, notes)
        self.rate_control = RateControl(
            host, circuits.flooding, atlas, self._selector.needs, request.weight, request.rate_per_s
        )
        # Paths that were left with lost slots or rate, until the source hears that it is back.
        self._weakened: dict[Path, None] = {}
        self._active = self._is_new = True
        self._review_pending = False
        self._choices = 0
        self._retry_pending = False
        self._resting = self._will_claim = False
        self._woke_s = -math.inf
        self._put_off: dict[Callable[[None], None], None] = {}

    def rest(self, in_vain: bool = False) -> None:
        """No request waits. If the last waited ``in_vain``, it may have met a link that is cut."""
        self._resting = True
        self._circuits.set_idle(self.request.demand, True)
        if self._circuits.flooding.begun:
            self.rate_control.withdraw()
        if self._retry_pending:
            timer_skipping_of(self._host).resume_retries(self.request.demand)
        if in_vain:
            for circuit in self.chosen.values():
                self._circuits.test_link(self._circuits.entries[circuit.id])

    def wake(self) -> None:
        """A request has come."""
        self._resting, self._woke_s = False, self._host.now()
        self._circuits.set_idle(self.request.demand, False)
        while self._put_off:
            self._put_off.popitem()[0](None)
        if self._circuits.flooding.begun:
            self.claim_lanes()

    def stop(self) -> None:
        """Close every circuit."""
        self._active = False
        timer_skipping_of(self._host).resume_retries(self.request.demand)
        for circuit in (*self.chosen.values(), *self.fallbacks.values(), *self._standby.values()):
            self._close(circuit)
        self._circuits.flooding.carried_s.pop(self.request.demand, None)

    def review_soon(self) -> None:
        """Ask the strategy again, once all the news of this instant is in."""
        if not self._review_pending:
            self._review_pending = True
            self._host.call_later(0.0, self._review, None)

    def on_note(self) -> None:
        """A note has changed at this node. Our own strategies read none."""
        if not isinstance(self._routing.strategy, str):
            self.review_soon()

    def claim_lanes(self) -> None:
        """Claim lanes for the circuits that are at work, if the network is shared."""
        if len(self.chosen) > 1 and self._paths_meet():
            self._circuits.flooding.begin()
        if self._circuits.flooding.begun and not self._resting and not self._claims_later():
            circuits = (*self.chosen.values(), *self.fallbacks.values())
            entries = (self._circuits.entries.get(circuit.id) for circuit in circuits)
            self.rate_control.claim(list(filter(None, entries)), self._decider.known())

    def _claims_later(self) -> bool:
        """Links make room for a circuit without a claim, which will do for a short while."""
        wait_s = self._woke_s + _BRIEF_SPREADS * self._atlas.spread_s - self._host.now()
        if wait_s > ROUNDING_S and not self._will_claim:
            self._will_claim = True
            self._host.call_later(wait_s, self._claim_if_busy, None)
        return wait_s > ROUNDING_S

    def _claim_if_busy(self, _: None) -> None:
        self._will_claim = False
        if self._active:
            self.claim_lanes()

    def on_claims_change(self) -> None:
        """Claims are wanted from now on, or others' have changed."""
        self.rate_control.report_paces()
        if self._active and not self.rate_control.has_claimed(self.chosen.values()):
            self.claim_lanes()
        if self.request.together and len(self.chosen) > 1:
            # A new demand may need some of its paths.
            self.review_soon()

    def _paths_meet(self) -> bool:
        """Whether two of its own paths want the emitters or positions of one node."""
        uses = Counter(
            r for path in self.chosen for r in self._selector.utility(path).footprint.uses
        )
        return any(count > 1 and resource.kind != "lanes" for resource, count in uses.items())

    def on_running(self, circuit: Circuit) -> None:
        """A circuit has delivered its first pair, so those before it may go."""
        if self.chosen.get(circuit.route) is circuit:
            others = [list(path) for path in self.chosen if path != circuit.route]
            self._emit("route_running", circuit, **({"others": others} if others else {}))
            self._release_fallbacks()
            self.review_soon()

    def on_closed(self, circuit: Circuit) -> None:
        """A circuit has been closed, by this flow or by a node on its path."""
        if not self._active:
            return
        path = circuit.route
        if circuit.opened_s == self._host.now():
            # Refused without a moment passing: trying again at once could go on for ever.
            self._decider.refused.add(path)
        if self.fallbacks.get(path) is circuit:
            self._emit("route_lost", self.fallbacks.pop(path))
        elif self.chosen.get(path) is circuit:
            del self.chosen[path]
            if self.fallbacks and not self.chosen:
                for earlier in list(self.fallbacks):
                    self._move_back_to(earlier)
            else:
                self._emit("route_lost", circuit)
                self._decider.searches.on_lost(circuit, self._host.now())
        elif self._standby.get(path) is circuit:
            del self._standby[path]
        self.review_soon()

    def on_rerouted(self, circuit: Circuit) -> None:
        """A node on a circuit's path has spliced in a bypass."""
        path = circuit.route
        twins = [c for c in self._open_circuits() if c.route == path and c.id != circuit.id]
        for twin in twins:
            self._give_up(twin)
        for circuits in (self.chosen, self.fallbacks):
            for old in [old for old in circuits.values() if old.id == circuit.id]:
                self._emit("route_lost", circuits.pop(old.route))
                circuits[path] = circuit
                if circuits is self.chosen:
                    self._emit("route_changed", circuit)
        self._decider.bridges.add(path)
        if any(self._selector.utility(path).pools):
            # Its lanes were dealt for the old path, and a claim brings new ones.
            self._circuits.flooding.begin()
        self.review_soon()

    def on_found(self, found: Found) -> bool:
        """Take the result of a search. Return whether it is news for every flow from here."""
        self._host.emit("search_ended", demand=found.demand, path=found.path and list(found.path))
        return self._decider.on_found(found, bool(self.chosen), self._host.now())

    def on_repaired(self) -> None:
        """Something that a search had to pass by works again."""
        self._decider.news_s = self._host.now()
        self.review_soon()

    def _review(self, _: None) -> None:
        if not self._active:
            return
        if self._resting:
            self._put_off[self._review] = None
            return
        decider, now_s = self._decider, self._host.now()
        broken = [c for c in self._open_circuits() if decider.is_broken(c.route)]
        mending = [c for c in broken if c.bypasses is not None and c in self.chosen.values()]
        for circuit in broken:
            if circuit not in mending:
                self._close(circuit)
        if mending:
            # News of a splice or of the circuit's end is on its way.
            self._review_pending = False
            self._retry_later()
            return
        known = decider.known(self._held_off())
        for circuit in self._open_circuits():
            utility = self._selector.utility(circuit.route, known)
            is_suited = (circuit.max_rounds, circuit.tuned) == (utility.max_rounds, utility.tuned)
            if not is_suited or utility.lack_of_slots:
                # Purification that waits for a slot that is gone would never end, and a circuit
                # that was spliced has the values of its old path.
                self._give_up(circuit)
        self._review_pending = False
        decider.news_s = max(decider.news_s, self._signalling.slots_heard_s)
        paths = decider.decide(known, tuple(self.chosen), tuple(self._standby), now_s)
        self._choices += 1
        if decider.review_in_s < ENDLESS:
            self._host.call_later(decider.review_in_s, self._on_choice_expired, self._choices)
        if not self._awaits_bridge(paths, known):
            self._follow(paths)
        self._use_last_stock()
        may_search = decider.searching and not self._forwarding.memory_failed
        if may_search and (order := decider.searches.next_search(list(self.chosen), known, now_s)):
            self._forwarding.begin(self.request.demand, order)
        self._keep_warm()
        self.claim_lanes()
        watched = (*self.request.paths, *self._weakened, *self.chosen)
        self._weakened = dict.fromkeys(filter(known.weakened_on, watched))
        if decider.searching or not self.chosen or self._in_doubt():
            self._retry_later()

    def _on_choice_expired(self, choice: int) -> None:
        if choice == self._choices:
            self.review_soon()

    def _awaits_bridge(self, paths: Sequence[Path], known: LinkStateView) -> bool:
        """A new circuit would take lanes, and pairs, from a bypass that is about to deliver."""
        worth, new = self._selector.worth, [path for path in paths if path not in self.chosen]
        return any(
            not self._has_delivered(circuit)
            and max(worth(other, known) for other in new) < WORTH_A_COLD_START * worth(path, known)
            for path, circuit in self.chosen.items()
            if new and path in self._decider.bridges and path not in paths
        )

    def _use_last_stock(self) -> None:
        """A new demand with no whole path gets what contacts stored before their supply failed."""
        main, is_new, self._is_new = self.request.paths[0], self._is_new, False
        has_stock = self._atlas.settings.overlay.stock and not self._failures.broken_part(main)
        if is_new and has_stock and not self.chosen and self._decider.is_broken(main):
            self._move_to(main)

    def _retry_later(self) -> None:
        if not self._retry_pending:
            self._retry_pending = True
            interval_s = self._routing.retry_interval_s
            timer_skipping_of(self._host).retry_later(self.request.demand, interval_s, self._retry)

    def _open_circuits(self) -> tuple[Circuit, ...]:
        return (*self.fallbacks.values(), *self.chosen.values(), *self._standby.values())

    def _retry(self, _: None) -> None:
        """Make up for notices that died on the way: ask again."""
        if self._resting:
            self._put_off[self._retry] = None
            return
        self._retry_pending = False
        if not self._active:
            return
        self._decider.refused.clear()
        for path in self._in_doubt():
            survey = Survey(
                self._atlas.network.spanning.unfold(path), self._host.now(), self.request.demand
            )
            self._signalling.on_survey(self._host.name, survey)
        if self._decider.forgets and not self.chosen:
            self._failures.forget()
        self.review_soon()

    def _in_doubt(self) -> list[Path]:
        """The paths whose repair the source must not miss."""
        broken = [path for path in self.request.paths if not self._decider.can_open(path)]
        weakened = [path for path in self._weakened if path not in self.chosen]
        mending = filter(self._decider.is_broken, self.chosen)
        return list(dict.fromkeys((*broken, *weakened, *mending)))

    def _held_off(self) -> frozenset[Part]:
        """The parts restored too recently to leave a working path for."""
        if not self.chosen or not self._routing.hold_off_s:
            return frozenset()
        trusted_s = self._host.now() - self._routing.hold_off_s
        recent = self._failures.restored_after(trusted_s + ROUNDING_S)
        for part in (part for c in self.chosen.values() for part in parts_of(c.path)):
            recent.pop(part, None)
        if recent:
            wait_s = min(recent.values()) - trusted_s
            self._host.call_later(wait_s, lambda _: self.review_soon(), None)
        return frozenset(recent)

    def _follow(self, paths: Sequence[Path]) -> None:
        has_fallback = bool(self.fallbacks)
        for path in [path for path in self.chosen if path not in paths]:
            circuit = self.chosen.pop(path)
            if has_fallback and not self._has_delivered(circuit):
                self._release(circuit)
            else:
                self.fallbacks[path] = circuit
        for path in paths:
            if path in self.fallbacks:
                self._move_back_to(path)
            elif path not in self.chosen:
                self._move_to(path)
        self._release_fallbacks()

    def _move_to(self, path: Path) -> None:
        repair, is_warm = self._decider.move_to(path), path in self._standby
        circuit = self.chosen[path] = replace(
            self._standby.pop(path) if is_warm else self._new_circuit(path),
            opened_s=self._host.now(),
            detour=repair.wanted and not self._standby,
            floor_per_s=repair.min_link_rate_per_s,
            avoid=repair.avoid,
        )
        self._emit("route_changed", circuit)
        if is_warm:
            self._circuits.on_wake(self._host.name, Wake(circuit))
        else:
            self._circuits.on_setup(self._host.name, Setup(circuit))
        if entry := self._circuits.entries.get(circuit.id):
            StallWatchdog(self._host, self._atlas, self._selector, entry, self._restart).start()
            if circuit.work_s is not None:
                watch_queue(self._host, entry, self._circuits, self._on_overstay)

    def _on_overstay(self, entry: CircuitEntry) -> None:
        self.rate_control.overstayed.add(entry)
        self._circuits.flooding.begin()
        self.claim_lanes()

    def _restart(self, circuit: Circuit) -> None:
        """Set a stuck circuit up anew at the next retry, when its slots are all empty."""
        self._decider.refused.add(circuit.route)
        # A fallback that gives nothing either may be what keeps an emitter from it.
        idle = [other for other in self.fallbacks.values() if not self._has_delivered(other)]
        for stuck in (circuit, *idle):
            self._give_up(stuck)
        self.review_soon()

    def _move_back_to(self, path: Path) -> None:
        circuit = self.chosen[path] = self.fallbacks.pop(path)
        self._emit("route_changed", circuit)

    def _release_fallbacks(self) -> None:
        if all(map(self._has_delivered, self.chosen.values())):
            for path in list(self.fallbacks):
                self._release(self.fallbacks.pop(path))

    def _keep_warm(self) -> None:
        wanted = self._decider.kept_warm(tuple(self.chosen), self._atlas.bypasses)
        for path in [path for path in self._standby if self.chosen and path not in wanted]:
            self._close(self._standby[path])
        for path in wanted:
            is_open = path in self.chosen or path in self.fallbacks or path in self._standby
            if not is_open and self._decider.can_open(path):
                circuit = self._standby[path] = self._new_circuit(path)
                setup = Setup(circuit, self._atlas.refresh_s(circuit.path, circuit.tuned))
                self._circuits.on_setup(self._host.name, setup)

    def _new_circuit(self, route: Path) -> Circuit:
        atlas, path = self._atlas, self._atlas.network.spanning.unfold(route)
        # Asked here first, so that an error in a user's order says when it came.
        atlas.ranks(path, self._host.now())
        utility = self._selector.utility(path, self._decider.known())
        bypasses = self._decider.bypasses(route, atlas.bypasses)
        circuit_id = self._circuits.new_id(self.request.demand)
        return self.request.circuit(circuit_id, route, utility, bypasses, atlas, self._host.now())

    def _has_delivered(self, circuit: Circuit) -> bool:
        return self._circuits.entries[circuit.id].proven

    def _give_up(self, circuit: Circuit) -> None:
        if self.chosen.pop(circuit.route, None) or self.fallbacks.pop(circuit.route, None):
            self._release(circuit)
        else:
            self._close(circuit)

    def _release(self, circuit: Circuit) -> None:
        self._emit("route_released", circuit)
        self._close(circuit)

    def _close(self, circuit: Circuit) -> None:
        if entry := self._circuits.entries.get(circuit.id):
            self._circuits.close(entry)

    def _emit(self, kind: str, circuit: Circuit, **more: object) -> None:
        role = role_of(circuit.route, self.request.paths + self.request.bypass_paths)
        if circuit.tuned and kind == "route_changed":
            more |= asdict(circuit.tuned)
        self._host.emit(kind, demand=circuit.demand, path=list(circuit.route), role=role, **more)
