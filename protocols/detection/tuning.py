"""Fit the detection settings to a memory, and say when the user's own will cost too much."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import ROUND_UP, Context
from functools import lru_cache, partial

from ...physics import MemoryNoise
from ...validation import ENDLESS
from ..host import Probe
from ..sequential_test import Tally, mean_readings, wrong_probability
from ..settings import FOLLOW_THE_MEMORY, SHORTEST_INTERVAL_S, DetectionSettings
from .detector import ConsecutiveErrors, Cusum, DetectionPolicy

_USUAL = DetectionSettings()
# A healthy probe waits for at most this share of the coherence time, so under 5% read wrong.
_MOST_DECAY = 0.1
# An alarm costs a demand the wait for its next pair. On slow hardware that wait is as long as so
# many coherence times, within these bounds, and each of five nodes may cost this share of the time.
_COHERENCE_TIMES_PER_PAIR, _LEAST_PAIR_S, _MOST_PAIR_S = 1000, 0.4, 60.0
_NODE_COST = 1e-3 / 5
# About what the usual settings give with the default memory.
_CUSUM_ALARMS_PER_S = 1e-7
# The cusum looks for a memory this many times worse, which decays at least so much per probe.
_WORSE = 10
_LEAST_DEGRADED_DECAY = 0.3
# It goes on distrusting a milder one, so that a node near the design point does not flap.
_LEAST_DISTRUSTED_DECAY = 0.1
# A degraded memory passes for repaired no more often than this.
_FALSE_RESTORATION_S = 2000.0
# Scores are whole numbers, so that the mean run lengths are exact. These bound their range.
_LEAST_GAIN, _MOST_GAIN, _MOST_THRESHOLD = 12, 100, 800
_MOST_COST = 0.01


@dataclass(frozen=True, slots=True)
class Tuning:
    """The detection settings of one node, and what they do to its healthy memory."""

    rule: str
    probe_interval_s: float
    alarm: Tally
    good_in_a_row: int
    memory_rate_per_s: float

    def policy(self) -> DetectionPolicy:
        """A fresh policy with these settings."""
        if self.rule == "cusum":
            return Cusum(self.alarm.gain, self.alarm.loss, self.alarm.threshold, self.good_in_a_row)
        return ConsecutiveErrors(self.alarm.threshold, self.good_in_a_row)

    def detection_s(self, rate_per_s: float) -> float:
        """The mean time until the alarm, if the memory loses coherence at this rate."""
        return self._mean_s(self.alarm, rate_per_s)

    def restoration_s(self, rate_per_s: float) -> float:
        """The mean time until a memory that loses coherence at this rate is trusted again."""
        return self._mean_s(Tally.in_a_row(Probe.GOOD, self.good_in_a_row), rate_per_s)

    def false_alarm_cost(self, signalling_s: float = 0.0) -> float:
        """The share of the time lost, if each alarm also costs ``signalling_s`` in messages."""
        up_s = self.detection_s(self.memory_rate_per_s)
        if math.isinf(up_s):
            return 0.0
        return 1 - 1 / (1 + (self.restoration_s(self.memory_rate_per_s) + signalling_s) / up_s)

    def _mean_s(self, tally: Tally, rate_per_s: float) -> float:
        wrong = wrong_probability(rate_per_s * self.probe_interval_s)
        return self.probe_interval_s * mean_readings(tally, wrong)


def tune(settings: DetectionSettings, memory: MemoryNoise) -> Tuning:
    """The settings of a node with this memory: those given, and for the rest those that suit it."""
    return _tune(settings, memory.transverse_rate_per_s)


@lru_cache(maxsize=4096)
def _tune(settings: DetectionSettings, rate_per_s: float) -> Tuning:
    left_out = settings.left_out
    suited_s = _suited_interval_s(rate_per_s)
    interval_s = suited_s if "probe_interval_s" in left_out else settings.probe_interval_s
    if settings.rule == "cusum":
        alarms_per_s = settings.false_alarms_per_s or _CUSUM_ALARMS_PER_S
        # Rounded, so that a network of unlike memories needs few designs.
        decay = float(Context(2, ROUND_UP).create_decimal(f"{rate_per_s * interval_s:.9g}"))
        alarm = _cusum(decay, 1 / (alarms_per_s * interval_s))
        distrusted = max(_LEAST_DISTRUSTED_DECAY, _WORSE * decay)
        good = _run_length(Probe.GOOD, distrusted, _FALSE_RESTORATION_S / interval_s)
    else:
        if "wrong_in_a_row" not in left_out:
            wrong = settings.wrong_in_a_row
        elif settings.false_alarms_per_s:
            readings = 1 / (settings.false_alarms_per_s * interval_s)
            wrong = _run_length(Probe.WRONG, rate_per_s * interval_s, readings)
        else:
            readings = _pair_s(rate_per_s) / _NODE_COST / suited_s
            suited = _run_length(Probe.WRONG, rate_per_s * suited_s, readings)
            wrong = max(_USUAL.wrong_in_a_row, suited)
        alarm = Tally.in_a_row(Probe.WRONG, wrong)
        good = _USUAL.good_in_a_row
        if suited_s < _USUAL.probe_interval_s:
            distrusted = _WORSE * rate_per_s * suited_s
            good = _run_length(Probe.GOOD, distrusted, _FALSE_RESTORATION_S / suited_s)
    if "good_in_a_row" not in left_out:
        good = settings.good_in_a_row
    return Tuning(settings.rule, interval_s, alarm, good, rate_per_s)


def _suited_interval_s(rate_per_s: float) -> float:
    if rate_per_s * _USUAL.probe_interval_s <= _MOST_DECAY:
        return _USUAL.probe_interval_s
    return max(SHORTEST_INTERVAL_S, float(f"{_MOST_DECAY / rate_per_s:.2g}"))


def _pair_s(rate_per_s: float) -> float:
    wait_s = _COHERENCE_TIMES_PER_PAIR / rate_per_s if rate_per_s else math.inf
    return min(max(wait_s, _LEAST_PAIR_S), _MOST_PAIR_S)


def _run_length(counted: Probe, decay: float, readings: float) -> int:
    """The shortest run that takes at least so many readings to come by chance."""
    return _quickest(partial(Tally.in_a_row, counted), decay, readings).threshold


def _cusum(decay: float, readings: float) -> Tally:
    """Page's test: each reading adds its log-likelihood ratio, degraded against healthy."""
    healthy = wrong_probability(decay)
    degraded = wrong_probability(max(_LEAST_DEGRADED_DECAY, _WORSE * decay))
    if healthy == 0:
        ratio = math.inf
    elif degraded - healthy < 1e-9:
        ratio = 1.0
    else:
        ratio = math.log(degraded / healthy) / math.log((1 - healthy) / (1 - degraded))
    loss = max(1, math.ceil(_LEAST_GAIN / ratio))
    gain = round(min(_MOST_GAIN, ratio * loss))
    return _quickest(partial(Tally, Probe.WRONG, gain, loss), decay, readings)


def _quickest(with_threshold: Callable[[int], Tally], decay: float, readings: float) -> Tally:
    """The tally with the least threshold that takes at least so many readings to decide."""
    wrong = wrong_probability(decay)

    def mean(threshold: int) -> float:
        return mean_readings(with_threshold(threshold), wrong)

    return with_threshold(1 + bisect_left(range(1, _MOST_THRESHOLD), readings, key=mean))


def false_alarm_warning(
    settings: DetectionSettings,
    memories: Mapping[str, MemoryNoise],
    path_delay_s: float | None = None,
    duration_s: float | None = None,
) -> str | None:
    """Say so, and name better settings, if false alarms will cost more than 1% of the time.

    Each of ``memories``, by node, is judged alone. Given ``path_delay_s`` they are the nodes of
    a path with that delay from end to end, which is lost whenever any of them is.
    Probes that are set further apart than the run's ``duration_s`` are as good as none.
    """
    interval_s = 0.0 if "probe_interval_s" in settings.left_out else settings.probe_interval_s
    if interval_s >= ENDLESS or interval_s > (duration_s or math.inf):
        return None
    signalling_s = 2 * (path_delay_s or 0.0)
    tunings = {memory: tune(settings, memory) for memory in dict.fromkeys(memories.values())}
    by_memory = {memory: each.false_alarm_cost(signalling_s) for memory, each in tunings.items()}
    costs = {name: by_memory[memory] for name, memory in memories.items()}
    if not costs:
        return None
    worst = max(costs, key=costs.__getitem__)
    if path_delay_s is None:
        cost, where = costs[worst], f"at {worst}"
    else:
        cost = 1 - math.prod(1 - each for each in costs.values())
        where = f"on the path {' - '.join(memories)}"
    if cost <= _MOST_COST:
        return _unmet_rate(settings, tunings.values())
    tuning = tunings[memories[worst]]
    better = tune(DetectionSettings(rule=settings.rule), memories[worst])
    wrong = wrong_probability(tuning.memory_rate_per_s * tuning.probe_interval_s)
    problem = (
        f"False alarms will cost about {cost:.1%} of the time {where}: a probe of the healthy "
        f"memory of {worst} reads wrong {wrong:.1%} of the time after "
        f"{tuning.probe_interval_s:g} s."
    )
    given = [key for key in FOLLOW_THE_MEMORY if key not in settings.left_out]
    given += ["false_alarms_per_s"] if settings.false_alarms_per_s else []
    if not given or better == tuning:
        return f"{problem} Set a lower detection.false_alarms_per_s."
    threshold = (
        f"false_alarms_per_s: {_CUSUM_ALARMS_PER_S:g}"
        if settings.rule == "cusum"
        else f"wrong_in_a_row: {better.alarm.threshold}"
    )
    return (
        f"{problem} Set detection: {{probe_interval_s: {better.probe_interval_s:g}, {threshold}, "
        f"good_in_a_row: {better.good_in_a_row}}}, or leave out {' and '.join(given)} so that "
        "the settings follow each node's memory."
    )


def _unmet_rate(settings: DetectionSettings, tunings: Iterable[Tuning]) -> str | None:
    """A cusum's threshold has a limit, which it meets if probes are as good as random."""
    for tuning in tunings:
        if settings.rule == "cusum" and tuning.alarm.threshold == _MOST_THRESHOLD:
            rate_per_s = tuning.memory_rate_per_s
            return (
                f"Probes {tuning.probe_interval_s:g} s apart say too little about a memory that "
                f"loses coherence at {rate_per_s:g}/s: the cusum will raise a false alarm every "
                f"{tuning.detection_s(rate_per_s):.2g} s. Set detection.probe_interval_s to "
                f"{_suited_interval_s(rate_per_s):g}."
            )
    return None
