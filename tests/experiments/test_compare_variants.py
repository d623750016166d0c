"""Comparisons of any key, the share of key kept, and the figures of each demand."""

import pandas as pd
import pytest
from scipy import stats

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.experiments.metrics.run_tables import setting_notes
from tests.experiments.small import brief, figures
from tests.scenarios import paths, scenario

FIDELITY = "hardware.link_fidelity"
KEY = "secret_key_rate_per_s"


def apart(**keys):
    """Two demands that share nothing. The first is down for good from half time."""
    demands = [{"source": "S", "target": "T"}, {"source": "I", "target": "J"}]
    failures = [{"node": "a", "at_s": 0.01}]
    keys = {"duration_s": 0.02, "failures": failures, "demands": demands, **keys}
    return {**scenario(paths("SaT", "IxJ"), "ST"), **keys}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("variants")


@pytest.fixture(scope="module")
def runs(folder):
    waiting = brief(routing={"strategy": "none"})
    return qm.compare(waiting, 3, vary={FIDELITY: [0.99, 0.98, 0.85]}, jobs=1, out=folder)


def test_each_variant_runs_the_scenarios_strategy_and_has_its_own_healthy_run(runs):
    assert list(runs.columns[:2]) == [FIDELITY, "seed"]
    variant = qm.load_scenario(brief(routing={"strategy": "none"})).with_values({FIDELITY: 0.98})
    alone = measure(qm.simulate(variant, seed=2))
    healthy = measure(qm.simulate(variant.with_values({"failures": []}), seed=2))
    row = runs.set_index([FIDELITY, "seed"]).loc[0.98, 2]
    assert figures(row, alone) == alone
    assert row["no_failure_key_per_s"] == healthy[KEY]
    assert 0.3 < row["kept_key_share"] == alone[KEY] / healthy[KEY] < 0.7


def test_the_share_of_key_kept_is_a_ratio_of_means_or_says_why_not(runs):
    good, _, keyless = (row for _, row in qm.summarise_runs(runs).iterrows())
    assert good["kept_key_share"] == pytest.approx(good[KEY] / good["no_failure_key_per_s"])
    assert keyless["kept_share"] > 0 == keyless["kept_key_share_runs"]
    assert setting_notes(runs) == [
        "In 3 runs, kept_key_share is undefined: even without failures there is no key, for want "
        "of pairs with few enough errors for BB84."
    ]


def test_each_variant_is_paired_with_the_first(runs, folder):
    gaps = qm.paired_differences(runs)
    assert gaps[[FIDELITY, "against"]].to_numpy().tolist() == [[0.98, 0.99], [0.85, 0.99]]
    keys = runs.pivot(index="seed", columns=FIDELITY, values=KEY)
    expected = stats.ttest_rel(keys[0.98], keys[0.99]).confidence_interval()
    assert (gaps[f"{KEY}_low"][0], gaps[f"{KEY}_high"][0]) == pytest.approx(expected)
    assert pd.read_csv(folder / "differences.csv")[KEY].tolist() == pytest.approx(list(gaps[KEY]))
    opened = qm.load_runs(folder)
    pd.testing.assert_frame_equal(opened, runs)
    assert opened.attrs == runs.attrs


def test_keys_combine_with_each_other_and_with_strategies():
    vary = {"routing.objective": ["paper", "km"], "hardware.cutoff_s": [None, 0.01]}
    runs = qm.compare(brief(), 1, strategies=["adaptive", "none"], vary=vary, jobs=1)
    gaps = qm.paired_differences(runs)
    assert list(gaps.columns[:4]) == ["strategy", *vary, "against"]
    assert set(gaps["against"]) == {"adaptive, paper, null"}
    assert list(gaps["outages"].index) == list(range(7))
    rates = runs["good_pairs_per_s"]
    assert list(gaps["good_pairs_per_s"]) == list(rates[1:] - rates[0])


RANDOM = {"failures": [], "random_failures": [{"mtbf_s": 0.004, "mttr_s": 0.001}]}
DEGRADED = {"failures": [{"node": "b", "at_s": 0.004, "kind": "degraded"}]}
STREAM = {"demands": [{"source": "S", "target": "T", "pairs": 1, "arrivals_per_s": 200}]}


@pytest.mark.parametrize(
    ("keys", "vary", "unlike"),
    [
        (RANDOM, {"routing.z": [1, 2]}, []),
        (RANDOM, {"random_failures.0.mtbf_s": [0.004, 0.005]}, ["failures"]),
        (RANDOM, {"demands.0.target": ["T", "b"]}, ["failures"]),
        (DEGRADED, {"failures.0.rate_per_s": [10, 20]}, ["failures"]),
        (STREAM, {"demands.0.pairs": [1, 2]}, []),
        (STREAM, {"demands.0.arrivals_per_s": [200, 300]}, ["arrivals"]),
    ],
)
def test_it_says_if_the_variants_did_not_meet_the_same(keys, vary, unlike):
    runs = qm.compare({**brief(duration_s=0.006), **keys}, 1, vary=vary, jobs=1)
    assert runs.attrs["unlike"] == unlike
    assert ("not have the same" in " ".join(setting_notes(runs))) == bool(unlike)


def test_the_page_does_not_call_varied_failures_the_same(tmp_path):
    runs = qm.compare(brief(duration_s=0.006), 1, vary={"failures.0.node": ["a", "b"]}, jobs=1)
    counts = qm.summarise_runs(runs).filter(regex="^(failures|runs|outage_s)")
    page = qm.report.write_comparison_report(runs, counts, {}, tmp_path).read_text()
    assert "do not have the same failures" in page
    assert "met the same failures" not in page


def test_each_demand_has_its_own_figures(tmp_path):
    vary = {"failures.0.at_s": [0.01, 0.005]}
    runs = qm.compare(apart(), 2, vary=vary, per_demand=True, jobs=1, out=tmp_path)
    rows = runs.set_index([*vary, "demand", "seed"]).sort_index()
    result = qm.simulate(apart(), seed=2)
    assert figures(rows.loc[0.01, "all", 2], measure(result)) == measure(result)
    for name, demand in zip(("S to T", "I to J"), result.demands, strict=True):
        row = rows.loc[0.01, name, 2]
        assert row["good_pairs_per_s"] == pytest.approx(demand["good_rate_per_s"])
        assert (row[KEY], row["availability"]) == pytest.approx(
            (demand[KEY], demand["availability"])
        )
        assert row[["jain_index", "classical_messages", "false_alarms"]].isna().all()
    kept = qm.summarise_runs(runs).set_index([*vary, "demand"])["kept_share"]
    assert (kept[0.01, "S to T"], kept[0.01, "I to J"]) == (pytest.approx(0.5, abs=0.1), 1)
    gaps = qm.paired_differences(runs).set_index("demand")["kept_share"]
    assert (gaps["S to T"], gaps["I to J"]) == (pytest.approx(-0.25, abs=0.1), 0)
    pd.testing.assert_frame_equal(qm.load_runs(tmp_path), runs)


def test_demands_that_their_ends_do_not_tell_apart_are_numbered():
    twice = [{"source": "S", "target": "T"}] * 2
    vary = {"demands": [twice, [*twice, {"source": "I", "target": "J"}]]}
    runs = qm.compare(apart(), 1, vary=vary, per_demand=True, jobs=1)
    names = ["all", "demand 0", "demand 1"]
    assert list(runs["demand"]) == [*names, *names, "I to J"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": ["routing.z"]}, "vary must map"),
        ({"vary": {"seed": [1, 2]}}, "as seeds"),
        ({"vary": {"routing.objectiv": ["km"]}}, "Did you mean 'objective'"),
        ({"vary": {"routing.strategy": ["none"]}, "strategies": ["greedy"]}, "not both"),
    ],
)
def test_bad_variants_are_refused(options, message):
    with pytest.raises(qm.InputError, match=message):
        qm.compare(brief(), **options)
