"""What the example of Fig. 1 tells is true of its run, and the study of hubs sums up rightly."""

import math
import runpy
from itertools import product
from types import SimpleNamespace

import pandas as pd
import pytest

from docs.generate import ROOT
from netsquid_qmroute.network.generators import FIGURE_1_DETOUR, FIGURE_1_MAIN_PATH


def example(name):
    return SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / f"{name}.py")))


@pytest.fixture(scope="module")
def story():
    return example("paper_figure_1")


@pytest.fixture(scope="module")
def result(story):
    return story.run()


def test_the_flow_keeps_off_the_hubs_but_for_the_bridge(result):
    (demand,), (failure,) = result.demands, result.failures
    (outage,) = demand["outages"]
    assert tuple(demand["main_path"]) == FIGURE_1_MAIN_PATH
    assert tuple(outage["path"]) == ("A", "R1", *FIGURE_1_DETOUR)
    assert set(result["hubs"]) == set(outage["path"]) - set(demand["main_path"])
    bridged_s = [pair["time_s"] for pair in demand["pairs"] if pair["path"] == outage["path"]]
    assert failure["at_s"] < bridged_s[0] < failure["repaired_s"] < bridged_s[-1]
    assert bridged_s[-1] < outage["back_on_main_s"] + 0.002 < demand["pairs"][-1]["time_s"]


def test_the_steps_are_told_in_the_order_of_their_times(story, result):
    lines = story.tell(result).splitlines()
    times_ms = [float(line.split()[0]) for line in lines if " ms  " in line]
    assert len(times_ms) == 7
    assert times_ms == sorted(set(times_ms))


def test_the_stock_is_full_and_then_the_failed_node_has_none(story, result):
    (failure,) = result.failures
    contacts = {(link.a, link.b) for link in result.network.links}
    own = {ends for ends in contacts if failure["node"] in ends}
    assert story.holding(result, story.START_S) == contacts
    assert failure["pairs_destroyed"] >= failure["contacts_destroyed"] > 0
    assert own.isdisjoint(story.holding(result, failure["repaired_s"]))
    assert own & story.holding(result, story.END_S)


@pytest.mark.parametrize(("node", "contacts"), [("R3", 4), ("H1", 7)])
def test_a_node_at_rest_loses_the_stock_of_every_contact(story, result, node, contacts):
    loss = story.loss_at_rest(result, node)
    assert (loss["contacts_destroyed"], loss["pairs_destroyed"]) == (contacts, 2 * contacts)


@pytest.fixture(scope="module")
def study():
    return example("study_hubs")


@pytest.mark.parametrize(
    ("contacts", "repaired_s", "rebuilt_s", "expected_s"),
    [
        (2, 0.5, 0.51, 0.01),
        (2, 0.5, None, math.inf),
        (0, 0.5, None, math.nan),
        (2, None, None, math.nan),
        (2, 0.9, 0.91, math.nan),
    ],
    ids=["rebuilt", "never", "nothing lost", "not repaired", "too near the end"],
)
def test_rebuilding_is_timed_without_favouring_the_quick(
    study, contacts, repaired_s, rebuilt_s, expected_s
):
    record = {
        "contacts_destroyed": contacts,
        "repaired_s": repaired_s,
        "reestablished_s": rebuilt_s,
    }
    assert study.rebuilding_s(record, 1.0) == pytest.approx(expected_s, nan_ok=True)


def test_the_study_pools_failures_and_pairs_its_draws(study):
    runs, losses = [], []
    same = {"simulated_s": 2.0, "repeaters": 5, "mean_fidelity": 0.9, "availability": 1.0}
    for failures, planner, seed in product(study.FAILURES, study.PLANNERS, range(1, 6)):
        label = {"failures": failures, "planner": planner, "seed": seed}
        runs.append(label | same | {"good_pairs_per_s": 100 * seed + 7 * (planner == "rate")})
        # Draw n has n - 1 failures on the main path, of n contacts each, and one elsewhere.
        for on_main in [True] * (seed - 1) + [False]:
            loss = {"contacts": seed, "pairs": 0, "rebuilding_s": 0.01 if seed < 5 else math.inf}
            losses.append(label | loss | {"on_main": on_main})
    summary = study.summarise(pd.DataFrame(runs), pd.DataFrame(losses))
    table = summary.set_index(["failures", "planner", "figure"]).loc["uniform"].sort_index()
    values = table.loc[study.BASELINE, "value"]
    assert values["Contacts per failure"] == values["Contacts per s"] == 4
    assert values["Contacts per s, anywhere"] == 5.5
    assert (values["Re-established, ms"], values["Late, %"]) == (10, 40)
    # Student's interval for 100, 200, ... 500.
    rates = table.xs("Good pairs per s", level="figure")
    assert list(rates.loc[study.BASELINE]) == pytest.approx([300, 196.3], rel=0.05)
    assert list(rates.loc["rate"]) == pytest.approx([7, 0], abs=1e-9)
