"""How often a 95% interval holds the true mean, where that is known, with and without a warning."""

import numpy as np
import pandas as pd
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.settings import RandomFailures
from netsquid_qmroute.experiments.metrics.confidence import weigh_outages
from tests.scenarios import paths, scenario

# Times are in units of the mean repair time.
DURATION = 2000.0
FAILURES = [RandomFailures(mtbf_s=100, mttr_s=1)]
EXPERIMENTS = 1000


def experiments(seeds, outages, long_share, short):
    """Summaries of made-up runs with so many outages in all, and the true availability.

    An outage is short, as on a replacement, or lasts until a repair.
    """
    rng, rows = np.random.default_rng(1), []
    for number, count in enumerate(rng.poisson(outages / seeds, EXPERIMENTS * seeds)):
        draws = rng.exponential(size=count)
        lengths = np.where(rng.random(count) < long_share, draws, short * (1 + draws) / 2)
        weight = weigh_outages(lengths.tolist(), FAILURES, DURATION)
        rows.append((*divmod(number, seeds), 1 - lengths.sum() / DURATION, weight, None))
    columns = ["experiment", "seed", "availability", "weighed_outages", "error"]
    truth = 1 - outages / seeds * (long_share + (1 - long_share) * short) / DURATION
    return qm.summarise_runs(pd.DataFrame(rows, columns=columns)), truth


def covers(summary, truth):
    return (summary["availability_low"] <= truth) & (truth <= summary["availability_high"])


@pytest.mark.parametrize(
    ("seeds", "outages", "long_share", "short"),
    [(5, 2, 1, 0), (10, 5, 1, 0), (5, 40, 0.05, 0.02), (10, 200, 0.01, 0.02)],
)
def test_where_intervals_cover_too_seldom_it_is_said(seeds, outages, long_share, short):
    summary, truth = experiments(seeds, outages, long_share, short)
    assert covers(summary, truth).mean() < 0.9
    assert summary["few_failures"].mean() > 0.99


@pytest.mark.parametrize(
    ("seeds", "outages", "long_share", "short"),
    [(2, 50, 1, 0), (5, 50, 1, 0), (20, 50, 1, 0), (5, 150, 0.1, 0.2), (5, 400, 0.1, 0.02)],
)
def test_where_nothing_is_said_intervals_cover_90_percent(seeds, outages, long_share, short):
    summary, truth = experiments(seeds, outages, long_share, short)
    trusted = summary[~summary["few_failures"]]
    assert len(trusted) > 0.9 * EXPERIMENTS
    assert covers(trusted, truth).mean() >= 0.9
    assert summary["availability_high"].max() <= 1


def test_short_outages_count_in_full_if_no_two_failures_can_overlap():
    alone = [RandomFailures(mtbf_s=100, mttr_s=1, nodes=["b"])]
    assert weigh_outages([0.01, 0.02, 3], alone, DURATION) == 3
    assert weigh_outages([0.01, 0.02, 3], FAILURES, DURATION) == pytest.approx(1.03)
    assert weigh_outages([0.01], [], DURATION) is None


def test_simulated_runs_get_the_warning_until_they_have_met_enough_failures(recwarn):
    failing = [{"mtbf_s": 0.02, "mttr_s": 0.01, "nodes": ["a"]}]
    keys = scenario(paths("SaT"), "ST", hardware={"memories_per_link": 1}, random_failures=failing)
    summary = qm.summarise_runs(qm.sweep(keys, {"duration_s": [0.05, 0.7]}, seeds=3, jobs=1))
    assert summary["few_failures"].tolist() == [True, False]
    assert any("at 1 of 2 points" in str(caught.message) for caught in recwarn)


@pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
def test_on_simulated_runs_the_warning_stands_just_where_intervals_cover_too_seldom():
    """Experiments draw their seeds from a stock of runs, whose own mean is thus the true one."""
    failing = [{"mtbf_s": 0.04, "mttr_s": 0.008, "nodes": ["a"]}]
    keys = scenario(paths("SaT"), "ST", hardware={"memories_per_link": 1}, random_failures=failing)
    stock = qm.sweep({**keys, "duration_s": 0.03}, {}, seeds=100, jobs=1)
    stock.attrs.clear()

    def coverage_and_warnings(seeds):
        drawn = stock.sample(EXPERIMENTS * seeds, replace=True, random_state=1)
        drawn.insert(0, "experiment", np.repeat(range(EXPERIMENTS), seeds))
        summary = qm.summarise_runs(drawn)
        return covers(summary, stock["availability"].mean()).mean(), summary["few_failures"].mean()

    coverage, warned = coverage_and_warnings(4)
    assert coverage < 0.9 and warned == 1
    coverage, warned = coverage_and_warnings(50)
    assert coverage >= 0.9 and warned < 0.1
