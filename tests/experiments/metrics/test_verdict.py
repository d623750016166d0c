import numpy as np
import pandas as pd
import pytest
from scipy import stats

from netsquid_qmroute.experiments.metrics.run_tables import summarise_runs
from netsquid_qmroute.experiments.metrics.verdict import verdicts


def runs_of(rates, key="strategy", **columns):
    rows = [
        {key: name, "seed": seed, "good_pairs_per_s": rate, "outages": 0, "error": None}
        for name, each in rates.items()
        for seed, rate in enumerate(each)
    ]
    return pd.DataFrame(rows).assign(**columns)


def verdict(runs):
    return " ".join(verdicts(runs, summarise_runs(runs)))


def test_a_winner_is_named_just_when_paired_tests_put_it_ahead_of_every_other():
    random, winners = np.random.default_rng(1), set()
    for _ in range(25):
        shared = random.normal(1000, 100, 5)
        rates = {
            name: shared + random.normal(gain, 1, 5)
            for name, gain in {"a": 0, "b": 2, "c": 0}.items()
        }
        expected = [
            name
            for name, own in rates.items()
            if all(
                stats.ttest_rel(own, other, alternative="greater").pvalue < 0.025
                for other in rates.values()
                if other is not own
            )
        ]
        start = f"In good pairs, {expected[0]} wins" if expected else "No clear winner"
        assert verdict(runs_of(rates)).startswith(start)
        winners.add(bool(expected))
    assert winners == {True, False}


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (runs_of({"a": [1], "b": [9]}), "too few runs to name a winner"),
        (runs_of({"a": [0.3, 0.3], "b": [0.1 + 0.2] * 2}), "b is not clearly ahead of a."),
        (runs_of({"a": [1, 2], "b": [8, 9]}, weighed_outages=1), "b leads, but on too few"),
        (runs_of({"a": [1, 2], "b": [8, 9], "c": [99, None]}), "(too few runs to judge c)"),
        (runs_of({"a": [1, 2, 99], "b": [8, 9, None]}), "No clear winner"),
        (runs_of({1: [1, 2], 2: [8, 9]}, "z"), "z=2 wins: it leads z=1 by 7 +- 0 /s."),
        (runs_of({"a": [8, 9], "b": [8, 9], "c": [1, 2]}), "ahead of b, but it leads c."),
    ],
    ids=["one seed", "rounding", "few failures", "failed runs", "other seeds", "numbers", "a tie"],
)
def test_it_claims_no_more_than_the_runs_show(runs, expected):
    assert expected in verdict(runs)


def test_the_scenario_s_objective_and_its_outages_choose_the_metrics():
    others = {"secret_key_rate_per_s": [5, 6, 1, 2], "availability": [0.5, 0.5, 1, 1]}
    runs = runs_of({"a": [1, 2], "b": [8, 9]}, outages=1, **others)
    runs.attrs["scenario"] = {"routing": {"objective": "key"}}
    assert verdict(runs) == (
        "In secret key, a wins: it leads b by 4 +- 0 bit/s. "
        "In availability, b wins: it leads a by 0.5 +- 0."
    )
