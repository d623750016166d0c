"""Planning and recovery do no harm."""

from .comparing import good, good_after, key_bits, require_no_less
from .generator import node_names
from .variants import NODE_FAILURES, changed, failing, single


def rate_is_best(scenario, rng):
    """No objective gives a demand more pairs than ``rate``."""
    scenario = changed(single(scenario), routing__strategy="adaptive")
    other = changed(scenario, routing__objective=rng.choice(["paper", "km"]))
    require_no_less(changed(scenario, routing__objective="rate"), other, margin=0.2)


def key_is_best(scenario, rng):
    """No objective gives a demand more key than ``key``."""
    scenario = changed(single(scenario), routing__strategy="adaptive")
    other = changed(scenario, routing__objective=rng.choice(["rate", "km"]))
    require_no_less(changed(scenario, routing__objective="key"), other, 0.2, key_bits)


def tuning(scenario, rng):
    """Tuning never gives a demand less of what it aims at."""
    objective, figure = rng.choice([("rate", good), ("key", key_bits)])
    scenario = changed(single(scenario), routing__objective=objective)
    tuned, usual = (changed(scenario, routing__tune=tune) for tune in (True, False))
    require_no_less(tuned, usual, figure=figure)


def failure_no_gain(scenario, rng):
    """A demand on its best path gains nothing by a failure."""
    scenario = changed(single(scenario), routing__objective="rate")
    require_no_less(scenario, failing(scenario, rng), margin=0.2)


def multipath(scenario, rng):
    """Several paths at once never give less than one at a time, with a failure or without."""
    _require_no_less_than_adaptive(single(scenario), "multipath", rng)


def side_by_side(scenario, rng):
    """Paths that are chosen by delivery never lower the total of all demands."""
    scenario = changed(scenario, routing__objective="rate")
    _require_no_less_than_adaptive(scenario, rng.choice(["multipath", "maxflow"]), rng)


def _require_no_less_than_adaptive(scenario, strategy, rng):
    if rng.random() < 0.5:
        scenario = failing(scenario, rng)
    require_no_less(
        changed(scenario, routing__strategy=strategy),
        changed(scenario, routing__strategy="adaptive"),
    )


def rerouting(scenario, rng):
    """Rerouting after a failure never gives less than staying put."""
    scenario = failing(changed(single(scenario), routing__objective="rate"), rng)
    require_no_less(scenario, changed(scenario, routing__strategy="none"))


def warm(scenario, rng):
    """Warm replacements never give less than cold ones."""
    scenario = failing(scenario, rng)
    require_no_less(
        changed(scenario, routing__replacements="warm"),
        changed(scenario, routing__replacements="cold"),
    )


def recovers(scenario, rng):
    """Well after a burst of failures is repaired, each demand gets what it would without them."""
    third_s = max(scenario["duration_s"], 0.08)
    # By default, the rule cusum distrusts a repaired memory for longer than that.
    scenario = changed(scenario, duration_s=3 * third_s, detection__good_in_a_row=20)
    burst = [
        {
            "node": rng.choice(node_names(scenario)),
            "kind": rng.choice(NODE_FAILURES),
            "at_s": rng.uniform(0, third_s / 2),
            "repair_s": rng.uniform(0, third_s / 4),
        }
        for _ in range(4)
    ]
    struck = changed(scenario, failures=burst)
    for demand in range(len(scenario["demands"])):
        require_no_less(struck, scenario, 0.4, good_after(2 * third_s), demand)


RELATIONS = [
    rate_is_best,
    key_is_best,
    failure_no_gain,
    multipath,
    rerouting,
    warm,
    recovers,
    side_by_side,
    tuning,
]
