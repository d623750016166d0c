"""Stand-in for pydynaa, and for NetSquid's clock and random state."""

import heapq
import math
import random
from collections import defaultdict
from itertools import count

import numpy as np

from .switches import switches


class _World:
    def __init__(self):
        self.generator = np.random.RandomState()
        self.clear()

    def clear(self):
        self.now = 0.0
        self.queue = []
        self.waiters = defaultdict(list)
        self.serials = count()
        self.shuffler = random.Random(0)
        self.running = self.stopped = False
        self.started = []


world = _World()
MICROSECOND, MILLISECOND, SECOND = 1e3, 1e6, 1e9


class EventType:
    def __init__(self, name, description):
        self.name, self.description = name, description


class Event:
    __slots__ = ("action", "source", "type")

    def __init__(self, source, event_type, action):
        self.source, self.type, self.action = source, event_type, action


class EventHandler:
    def __init__(self, callback_function):
        self.call = callback_function


def schedule(time, source=None, event_type=None, action=None):
    """Queue an event. ``action`` is the stand-in's own, and runs before any waiter."""
    if not time >= world.now:
        raise ValueError(f"Cannot schedule at {time}, which is before {world.now}.")
    rank = next(world.serials)
    if switches.same_time_shuffled:
        rank = (world.shuffler.random(), rank)
    elif switches.same_time_last_first:
        rank = -rank
    event = Event(source, event_type, action)
    heapq.heappush(world.queue, (float(time), rank, event))
    return event


def _early(time):
    return time if time == world.now else math.nextafter(time, 0)


class Entity:
    def _schedule_now(self, event_type):
        return schedule(world.now, self, event_type)

    def _schedule_after(self, interval, event_type):
        time = world.now + interval
        return schedule(
            _early(time) if switches.timers_end_one_ulp_early else time, self, event_type
        )

    def _schedule_at(self, time, event_type):
        if switches.rounded_schedule_at:
            time = world.now + (time - world.now)
        if switches.clock_reads_one_ulp_early:
            time = _early(time)
        if switches.times_are_rounded_up:
            time = 10 * math.ceil(time / 10)
        return schedule(time, self, event_type)

    def _wait(self, handler, *, entity, event_type):
        world.waiters[entity, event_type].append(handler.call)


class EventExpression:
    """One kind of event from one source, or ``a | b``, or ``a & b``."""

    def __init__(self, *, source=None, event_type=None):
        self._key = source, event_type
        self.first_term = self.second_term = None
        self.triggered_events = []
        self._needs = any

    def __or__(self, other):
        either = EventExpression()
        either.first_term, either.second_term = self, other
        return either

    def __and__(self, other):
        both = self | other
        both._needs = all
        return both

    @property
    def value(self):
        if self.first_term is None:
            return bool(self.triggered_events)
        return self._needs((self.first_term.value, self.second_term.value))

    def _chains(self):
        if self.first_term is None:
            return [[self]]
        return [[*c, self] for term in (self.first_term, self.second_term) for c in term._chains()]


class Watch:
    """Calls back on an expression's events until it is cancelled."""

    def __init__(self, expression, callback):
        self._expression, self._callback = expression, callback
        self._chains = expression._chains()
        self._waiters = world.waiters
        self._spent = True
        for chain in self._chains:
            self._waiters[chain[0]._key].append(self._on_event)

    def _on_event(self, event):
        for chain in self._chains if self._spent else ():
            for term in chain:
                term.triggered_events = []
        for chain in self._chains:
            if chain[0]._key == (event.source, event.type):
                for term in chain:
                    term.triggered_events.append(event)
        self._spent = self._expression.value
        if self._chains and self._spent:
            self._callback(self._expression)

    def cancel(self):
        for chain in self._chains:
            key = chain[0]._key
            self._waiters[key].remove(self._on_event)
            if not self._waiters[key]:
                del self._waiters[key]
        self._chains = []


def sim_run(*, end_time=None, duration=None):
    """Events due exactly at the end are left unrun, and the clock moves to the end."""
    if world.running:
        raise RuntimeError("The simulation is running already.")
    end = end_time if duration is None else world.now + duration
    if end is not None and end < world.now:
        raise ValueError(f"Cannot run until {end}, which is before {world.now}.")
    queue, world.running, world.stopped = world.queue, True, False
    try:
        while queue and not world.stopped and (end is None or queue[0][0] < end):
            world.now, _, event = heapq.heappop(queue)
            if event.action:
                event.action()
            for waiter in tuple(world.waiters.get((event.source, event.type), ())):
                waiter(event)
    finally:
        world.running = False
    if end is not None and not world.stopped:
        world.now = float(end)


def sim_stop():
    world.stopped = True


def sim_time(magnitude=1):
    return world.now / magnitude


def sim_reset():
    for halt in world.started if switches.sim_reset_stops_protocols else ():
        halt()
    world.clear()
    if switches.reset_reseeds:
        # Another stream than the script's seed gave, but the same one in every test run.
        world.generator.seed(world.generator.randint(2**31 - 1))


def set_random_state(*, seed=None, rng=None):
    if rng is not None:
        world.generator = rng
    elif switches.seeding_keeps_generator:
        world.generator.seed(seed)
    else:
        world.generator = np.random.RandomState(seed)


def get_random_state():
    return world.generator
