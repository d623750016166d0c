"""The clock on pydynaa. It keeps its own order within an instant, whatever NetSquid's is."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from typing import Any

import netsquid as ns
from pydynaa import Entity, EventHandler, EventType

from ...errors import QmrouteError
from ..clock import TICKS_PER_S, Clock

NS_PER_S = 10**9
TICKS_PER_NS = TICKS_PER_S // NS_PER_S

_RING = EventType("QMROUTE_INSTANT", "Something of the plugin's is due.")
# NetSquid's time is a float, so an arrival may be late by rounding, but never by this much.
_LATEST_NS = 1.0
_LATEST_SHARE = 1e-12


class Arrival:
    """A packet's place in an instant. The instant waits there until ``packet`` is filled in."""

    __slots__ = ("packet", "receive")

    def __init__(self, receive: Callable[[Any], None]) -> None:
        self.receive = receive
        self.packet: Any = None

    def complete(self) -> None:
        """Pass the packet to its receiver."""
        self.receive(self.packet)


class _Alarm(Entity):  # type: ignore[misc]
    """Never rings early. If NetSquid rounds a time down, the alarm waits for the rest.

    That wait may be rounded away too, so each further one is stretched twice as much.
    """

    def __init__(self, on_ring: Callable[[], None]) -> None:
        super().__init__()
        self.has_rung = False
        self._qmroute_on_ring = on_ring
        # By event, the time that it stands for, and the stretch of the next wait.
        self._qmroute_rings: dict[Any, tuple[float, int]] = {}
        self._qmroute_handler = EventHandler(self._qmroute_wake)
        self._wait(self._qmroute_handler, entity=self, event_type=_RING)

    def ring_at(self, time_ns: float) -> None:
        if time_ns > ns.sim_time():
            self._qmroute_rings[self._schedule_at(time_ns, _RING)] = time_ns, 1
        else:
            self._schedule_now(_RING)

    def _qmroute_wake(self, event: Any) -> None:
        due_ns, stretch = self._qmroute_rings.pop(event, (0.0, 1))
        if (rest_ns := due_ns - ns.sim_time()) > 0:
            again = self._schedule_after(stretch * rest_ns, _RING)
            self._qmroute_rings[again] = due_ns, 2 * stretch
        else:
            self.has_rung = True
            self._qmroute_on_ring()


class PydynaaClock(Clock):
    """Tick 0 is NetSquid's time 0. A ring only says to see what is due, so none is cancelled.

    Scripts often call ``ns.sim_reset()`` just before they run, which drops every event and wait.
    So until the first ring the clock asks NetSquid for that ring alone, and can ask again; whoever
    else has to wait for NetSquid begins in ``on_first_ring``.
    """

    def __init__(self) -> None:
        super().__init__(self._ring_at)
        self.halted = False
        self.was_reset = False
        self.has_rung = False
        self._first_calls: list[Callable[[], Any]] = []
        self._alarms: list[_Alarm] = []
        self._limit: float = math.inf
        self._calls_made = 0
        self._awaited: Arrival | None = None
        self._latest_ns = ns.sim_time()
        self.catch_up()
        self.rearm()

    def on_first_ring(self, callback: Callable[[], Any]) -> None:
        """Call this when NetSquid begins to run the routing, or now if it has."""
        if self.has_rung:
            callback()
        else:
            self._first_calls.append(callback)

    @property
    def lost_first_ring(self) -> bool:
        """Whether the ring asked for at the outset has not come, as after an early reset."""
        return not self._alarms[0].has_rung

    def rearm(self) -> None:
        """Ask again for the first ring, in case a reset has dropped it."""
        if not self.has_rung and not self.halted:
            self._alarm = _Alarm(self._run_due)
            self._alarms.append(self._alarm)
            self._alarm.ring_at(0.0)

    def catch_up(self) -> bool:
        """Bring ``now`` up to NetSquid's time. False if halted, or if NetSquid has been reset."""
        time_ns = ns.sim_time()
        # A reset turns the time back, and drops the rings that were to come.
        if not self.halted and (time_ns < self._latest_ns or self._is_overdue(time_ns)):
            self.halted = self.was_reset = True
        if not self.halted:
            self._latest_ns = time_ns
            self.now = max(self.now, min([round(time_ns * TICKS_PER_NS), *self._ticks[:1]]))
        return not self.halted

    def require_running(self) -> None:
        """Catch up, or raise if that can no longer be done."""
        if not self.catch_up():
            cause = "ns.sim_reset()" if self.was_reset else "stop(), duration_s or another attach"
            raise QmrouteError(
                f"The routing has ended, by {cause}. For another run, reset NetSquid first and "
                "then attach again."
            )
        self.rearm()

    def on_arrival(self, arrival: Arrival, packet: Any) -> None:
        """A packet has crossed its channel."""
        arrival.packet = packet
        if arrival is self._awaited:
            self._awaited = None
            self._alarm.ring_at(0.0)

    def run_until(self, tick: int) -> None:
        self._limit = tick
        end_ns = max(tick / TICKS_PER_NS, ns.sim_time())
        step_ns = math.ulp(end_ns)
        # Only rounding makes a second pass necessary: an earlier tick may share the end's float.
        while self._ticks and self._ticks[0] < tick and not self.halted:
            self._alarm.ring_at(self._ticks[0] / TICKS_PER_NS)
            if end_ns <= ns.sim_time():
                end_ns, step_ns = ns.sim_time() + step_ns, 2 * step_ns
            ns.sim_run(end_time=end_ns)
        if end_ns > ns.sim_time():
            ns.sim_run(end_time=end_ns)
        self.now = max(self.now, tick)

    def _ring_at(self, tick: int) -> None:
        if self.has_rung and not self.halted:
            self._alarm.ring_at(tick / TICKS_PER_NS)

    def _run_due(self) -> None:
        ticks = self._ticks
        self._latest_ns = time_ns = ns.sim_time()
        if not self.has_rung and not self.halted:
            self._begin()
        try:
            while ticks and ticks[0] < self._limit and ticks[0] / TICKS_PER_NS <= time_ns:
                if self.halted or not self._continue_instant(ticks[0]):
                    return
                del self._due[heapq.heappop(ticks)]
                self._calls_made = 0
        except BaseException:
            # The user may catch what their own hook raised, and run on.
            self._alarm.ring_at(time_ns)
            raise

    def _begin(self) -> None:
        self.has_rung = True
        for tick in self._ticks:
            self._alarm.ring_at(tick / TICKS_PER_NS)
        while self._first_calls:
            self._first_calls.pop(0)()

    def _continue_instant(self, tick: int) -> bool:
        self.now = tick
        calls = self._due[tick]
        while self._calls_made < len(calls) and not self.halted:
            callback, argument = calls[self._calls_made]
            if type(argument) is Arrival and argument.packet is None:
                self._await(argument)
                return False
            self._calls_made += 1
            callback(argument)
        return True

    def _await(self, arrival: Arrival) -> None:
        self._awaited = arrival
        if self._is_overdue(self._latest_ns):
            self.halted = True
            raise QmrouteError(
                f"A message due at {self.now_s:g} s never came out of its ClassicalChannel. Leave "
                "the qmroute_* ports as they are; if you have, report what `qmroute doctor` says."
            )

    def _is_overdue(self, time_ns: float) -> bool:
        due_ns = self._ticks[0] / TICKS_PER_NS if self._ticks else math.inf
        if not self.has_rung:
            due_ns = self._latest_ns
        return time_ns > due_ns * (1 + _LATEST_SHARE) + _LATEST_NS
