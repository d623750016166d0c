"""Running scenarios, and deciding whether two figures differ by more than chance."""

import json
import math
from functools import lru_cache

import netsquid_qmroute as qm

# Counts are taken to spread as Poisson's do, and a gap must exceed this many standard deviations.
DEVIATIONS = 4
MOST_SEEDS = 10


class Broken(Exception):
    """A relation does not hold between these scenarios."""

    def __init__(self, why, *scenarios):
        super().__init__(why)
        self.scenarios = scenarios


class DoesNotApply(Exception):
    """A relation has nothing to say about a scenario."""


def run(scenario):
    """The result as a mapping. Relations share their runs, so it must not be changed."""
    return _run(json.dumps(scenario))


@lru_cache(maxsize=32)
def _run(text):
    try:
        return qm.simulate(json.loads(text)).to_dict()
    except (qm.InputError, qm.NoRouteError):
        raise
    except Exception as error:
        raise Broken(f"{type(error).__name__}: {error}", json.loads(text)) from error


def reseeded(scenario, count):
    """The scenario itself, and then the same under other seeds."""
    return [{**scenario, "seed": scenario["seed"] + 1000 * step} for step in range(count)]


def good(demand):
    return demand["good"]


def key_bits(demand):
    return (demand["secret_key_rate_per_s"] or 0) * demand["active_s"]


def good_after(start_s):
    """The figure that counts a demand's good pairs from a time on."""
    return lambda demand: sum(pair["good"] for pair in demand["pairs"] if pair["time_s"] > start_s)


def total(scenario, figure=good, demand=None):
    """A figure of the demand with this number, or added up over all."""
    demands = run(scenario)["demands"]
    return sum(map(figure, demands)) if demand is None else figure(demands[demand])


def require_no_less(scenario, other, margin=0.15, figure=good, demand=None):
    """Broken if a scenario gives less than the other by the margin and by chance, on two seeds."""
    gaps = []
    for ours, theirs in zip(reseeded(scenario, 2), reseeded(other, 2), strict=True):
        got, rival = total(ours, figure, demand), total(theirs, figure, demand)
        if got >= (1 - margin) * rival or rival - got <= DEVIATIONS * math.sqrt(got + rival):
            return
        gaps.append(f"{got:.0f} against {rival:.0f}")
    whose = "" if demand is None else f"demand {demand}: "
    raise Broken(whose + "; ".join(gaps), scenario, other)


def require_alike(scenario, other, demand=None):
    """Broken if either gives clearly less than the other."""
    require_no_less(scenario, other, demand=demand)
    require_no_less(other, scenario, demand=demand)


def require_ratio(scenario, counts, what, least, most=math.inf):
    """Broken if the mean ratio of the ``counts(scenario)``, got to stated, is out of bounds.

    Chance does not widen the bounds. Seeds are added up until the ratio is within them, is clearly
    not, or stays outside for all the seeds.
    """
    got = stated = 0
    for seeds, again in enumerate(reseeded(scenario, MOST_SEEDS), 1):
        more_got, more_stated = counts(again)
        got, stated = got + more_got, stated + more_stated
        beyond = max(least * stated - got, got - most * stated if most < math.inf else 0)
        if beyond <= 0:
            return
        deviation = math.sqrt(max(got, stated))
        settled = beyond > 2 * deviation or seeds == MOST_SEEDS
        if settled and abs(got - stated) > DEVIATIONS * deviation:
            raise Broken(f"{got} good pairs on {seeds} seeds, {stated:.0f} {what}", scenario)


def require_same(scenario, other, part):
    """Broken unless this part of the two results is equal to the last digit."""
    if where := _difference(part(run(scenario)), part(run(other))):
        raise Broken(where, scenario, other)


def _difference(ours, theirs, place=""):
    """The first place at which two results differ, and how; None if they do not."""
    if ours == theirs:
        return None
    if isinstance(ours, list) and isinstance(theirs, list):
        if len(ours) != len(theirs):
            return f"{place}: {len(ours)} entries != {len(theirs)}"
        ours, theirs = dict(enumerate(ours)), dict(enumerate(theirs))
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        key = next(key for key in ours if ours[key] != theirs[key])
        return _difference(ours[key], theirs[key], f"{place}/{key}")
    return f"{place}: {ours!s:.90} != {theirs!s:.90}"
