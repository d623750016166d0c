"""Demands that meet share fairly, and those that do not meet leave each other alone."""

import math
from functools import partial

from .comparing import (
    DEVIATIONS,
    Broken,
    DoesNotApply,
    good,
    key_bits,
    require_alike,
    require_no_less,
    require_ratio,
    require_same,
    reseeded,
    run,
)
from .generator import lanes_on_a_path
from .variants import changed, lasting, main_paths, pinned, single, with_spur

# Long enough for some rounds of turns.
_ROUNDS_S = 0.05
_FEWEST_DUE = 30
_LEAST_SHARE = 0.75
# Balancing goes by predictions, which cannot tell plans apart that are closer than this.
_BALANCE_MARGIN = 0.05
_BALANCE_SEEDS = 4
_BRIEF_DEMANDS = 10
_KEYS_THAT_JOIN_LINKS = {"emitters", "memories_per_node", "attempt_dephasing"}


def shared_fairly(scenario, _rng):
    """A demand that is due 30 pairs gets 0.75 of its stated fair rate, and half in every run."""
    if len(scenario["demands"]) < 2:
        raise DoesNotApply
    scenario = changed(scenario, duration_s=max(2 * scenario["duration_s"], _ROUNDS_S))
    for number in range(len(scenario["demands"])):
        counts = partial(_got_and_due, number=number)
        got, due = counts(scenario)
        if due > 40 and got < due / 2:
            raise Broken(f"{got} good pairs, {due:.0f} due to demand {number}", scenario)
        if due >= _FEWEST_DUE:
            require_ratio(scenario, counts, f"due to demand {number}", _LEAST_SHARE)


def _got_and_due(scenario, number):
    demand = run(scenario)["demands"][number]
    return demand["good"], (demand["fair_rate_per_s"] or 0) * demand["active_s"]


def healthy_is_available(scenario, _rng):
    """Without failures or bad pairs, only a false alarm is an outage, and costs under 2%."""
    for number, demand in enumerate(run(scenario)["demands"]):
        if not 0 < demand["good"] == demand["delivered"]:
            continue
        causes = {outage["cause"] for outage in demand["outages"]}
        if causes - {"false_alarm"} or (demand["good"] > 20 and demand["availability"] < 0.98):
            why = f"demand {number}: availability {demand['availability']:.3f}, {sorted(causes)}"
            raise Broken(why, scenario)


def twins(scenario, rng):
    """Copies of a demand together get 60% of what it gets alone, however messages fare."""
    scenario = pinned(single(lasting(scenario, _ROUNDS_S)))
    faults = [{}, {}, {"loss": 0.05}, {"reordering": 0.2}, {"delay_s": 2e-3}, {"jitter_s": 2e-3}]
    if classical := rng.choice(faults):
        scenario = changed(lasting(scenario, 3 * _ROUNDS_S), classical=classical)
    copies = scenario["demands"] * 2 * lanes_on_a_path(scenario)
    require_no_less(changed(scenario, demands=copies), scenario, margin=0.4)


def modest_rival(scenario, rng):
    """A second demand for one pair in the whole run costs the first little."""
    scenario = pinned(single(lasting(scenario, _ROUNDS_S)))
    link = rng.choice(scenario["network"]["links"])
    rival = {"source": link["a"], "target": link["b"], "rate_per_s": 1 / scenario["duration_s"]}
    both = changed(scenario, demands=[*scenario["demands"], rival])
    require_no_less(both, scenario, margin=0.3, demand=0)


def balanced(scenario, rng):
    """``balance`` never lowers the product of the rates, which under ``key`` are those of key."""
    demands = scenario["demands"] * (rng.choice([2, 3]) if len(scenario["demands"]) < 3 else 1)
    apart = changed(lasting(scenario, _ROUNDS_S), demands=demands, routing__balance=False)
    together = changed(apart, routing__balance=True)
    if main_paths(together) == main_paths(apart):
        raise DoesNotApply
    figure = key_bits if scenario["routing"]["objective"] == "key" else good
    for seeds in range(1, _BALANCE_SEEDS + 1):
        ours, theirs = _added_up(together, figure, seeds), _added_up(apart, figure, seeds)
        loss = math.log(math.prod(theirs) / math.prod(ours))
        if loss <= _BALANCE_MARGIN * len(demands):
            return
        if seeds > 1 and loss > DEVIATIONS * math.sqrt(sum(1 / count for count in ours + theirs)):
            why = f"{list(map(round, ours))} against {list(map(round, theirs))} on {seeds} seeds"
            raise Broken(why, together, apart)


def _added_up(scenario, figure, seeds):
    """Each demand's figure over some seeds, and one more, so that no product is 0."""
    runs = [run(again)["demands"] for again in reseeded(scenario, seeds)]
    return [1 + sum(map(figure, demand)) for demand in zip(*runs, strict=True)]


def untouched_by_churn(scenario, rng):
    """Demands that come and go on a link of their own change no pair of the others."""
    demands = scenario["demands"] * rng.choice([1, 3])
    spur = [demands[0]["target"], "Z"]
    if _KEYS_THAT_JOIN_LINKS & scenario["hardware"].keys():
        spur.insert(1, "Y")
    quiet = with_spur(changed(scenario, demands=demands), *spur)
    step_s = scenario["duration_s"] / _BRIEF_DEMANDS
    brief = [
        {"source": spur[-2], "target": "Z", "start_s": i * step_s, "end_s": (i + 0.5) * step_s}
        for i in range(_BRIEF_DEMANDS)
    ]

    def their_pairs(result):
        # Not the fidelities, which depend on the order of heralds within one instant.
        theirs = result["demands"][: len(demands)]
        return [[pair["time_s"] for pair in demand["pairs"]] for demand in theirs]

    busy = changed(quiet, demands=demands + brief)
    if "link_purification" not in scenario["routing"]:
        require_same(busy, quiet, their_pairs)
        return
    # All purification draws from one stream, so the others get another sample of the same shares.
    for demand in range(len(demands)):
        require_alike(busy, quiet, demand)


RELATIONS = [shared_fairly, healthy_is_available, twins, modest_rival, balanced, untouched_by_churn]
