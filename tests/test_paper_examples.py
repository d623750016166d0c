"""What the example of the paper's Fig. 1 tells is true of its run."""

import runpy
from types import SimpleNamespace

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
