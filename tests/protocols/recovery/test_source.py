"""What a source believes, and when it tries again."""

from itertools import pairwise

import pytest

from netsquid_qmroute.protocols import Request
from netsquid_qmroute.protocols.messages import Clear, Close, Found, Notice, Search, Setup, Survey
from netsquid_qmroute.testing import ScriptedNode
from tests.scenarios import PERFECT_MEMORY, paths

MAIN, OTHER = tuple("SabT"), tuple("SxyT")
NETWORK = paths(MAIN, OTHER)
RETRY_S = 0.02


def source(*plans, **routing):
    node = ScriptedNode(NETWORK, "S", settings={"routing": routing})
    node.agent.request(Request(0, plans))
    node.advance()
    return node


def tell(node, about, failed=True, issued_s=None):
    issued_s = node.now() if issued_s is None else issued_s
    node.hear("a" if about in MAIN else "x", Notice(about, None, failed, issued_s, 1))
    node.advance()


def opened(node):
    return [setup.circuit.path for setup in node.sent(Setup)]


def began(node, kind):
    return [message.started_s for message in node.sent(kind)]


@pytest.mark.parametrize(("started_s", "cleared"), [(0.004, False), (0.005, True), (0.006, True)])
def test_a_survey_clears_only_the_notices_that_are_older(started_s, cleared):
    node = source(MAIN, OTHER)
    node.advance(0.01)
    tell(node, "b", issued_s=0.005)
    node.hear("a", Clear(MAIN, started_s))
    node.advance()
    assert opened(node) == [MAIN, OTHER, *[MAIN] * cleared]


def test_unanswered_searches_back_off_to_four_times_the_first_wait():
    node = ScriptedNode(NETWORK, "S", settings={"routing": {"strategy": "greedy"}})
    node.hear("a", Notice("b", None, True, 0.0, 1))
    node.agent.request(Request(0, (MAIN,)))
    node.advance(0.4)
    waits = [(b - a) / RETRY_S for a, b in pairwise(began(node, Search))]
    assert waits == pytest.approx([1, 2, 4, 4, 4, 4])


@pytest.mark.parametrize("strategy", ["recompute", "multipath"])
def test_a_source_with_no_path_left_forgets_the_failures_and_tries_again(strategy):
    node = source(MAIN, strategy=strategy)
    tell(node, "b")
    tell(node, "y")
    node.advance(0.9 * RETRY_S)
    assert opened(node) == [MAIN, OTHER]
    node.advance(0.2 * RETRY_S)
    tell(node, "b")
    # No survey walks a path outside the plan, so only forgetting can bring the second one back.
    assert opened(node) == [MAIN, OTHER, MAIN, OTHER]


def test_a_broken_plan_is_surveyed_at_each_retry_until_it_is_whole_or_the_demand_ends():
    for end in (lambda node: tell(node, "b", failed=False), lambda node: node.agent.cancel(0)):
        node = source(MAIN, OTHER)
        tell(node, "b")
        node.advance(3.5 * RETRY_S)
        end(node)
        node.advance(3 * RETRY_S)
        assert began(node, Survey) == pytest.approx([RETRY_S, 2 * RETRY_S, 3 * RETRY_S])
        assert {survey.path for survey in node.sent(Survey)} == {MAIN}


def test_the_source_leaves_the_first_search_to_the_node_before_the_failure():
    node = source(MAIN, strategy="greedy")
    node.advance(1)
    tell(node, "b")
    node.advance(0.9 * RETRY_S)
    assert not node.sent(Search)
    node.advance(1.2 * RETRY_S)
    assert len(node.sent(Search)) == 1


def test_a_search_that_finds_nothing_is_repeated_without_backing_off():
    node = ScriptedNode(NETWORK, "S", settings={"routing": {"strategy": "greedy"}})
    tell(node, "b")
    node.agent.request(Request(0, (MAIN,)))
    node.advance(1e-3)
    for _ in range(4):
        node.hear("x", Found(0, None, began(node, Search)[-1]))
        node.advance(RETRY_S)
    assert began(node, Search) == pytest.approx([n * RETRY_S for n in range(5)])


def test_a_found_path_is_taken_in_spite_of_older_notices():
    node = source(MAIN, strategy="greedy")
    tell(node, "y")
    node.advance(1e-3)
    tell(node, "b")
    node.hear("x", Found(0, OTHER, node.now()))
    node.advance()
    assert opened(node) == [MAIN, OTHER]


def test_the_hold_off_counts_from_the_latest_repair():
    node = source(MAIN, OTHER, hold_off_s=0.1)
    for failed in (True, False, True, False):
        node.advance(0.03)
        tell(node, "b", failed)
    node.advance(0.099)
    assert opened(node) == [MAIN, OTHER]
    node.advance(0.002)
    assert opened(node) == [MAIN, OTHER, MAIN]


def test_a_demand_that_ends_closes_its_warm_replacement_too():
    node = source(MAIN, OTHER, replacements="warm")
    node.agent.cancel(0)
    node.advance(1)
    assert len(node.sent(Close, to="a")) == len(node.sent(Close, to="x")) == 1
    assert opened(node) == [MAIN, OTHER]
    assert not node.offers


def test_old_news_of_lost_slots_gives_way_to_newer():
    node = source(MAIN, OTHER)
    failures = node.agent.signalling.failures
    node.hear("a", Notice("a", "b", False, 2.0, 1, live_slots=2))
    node.hear("a", Notice("b", "a", False, 1.0, 1, live_slots=3))
    node.hear("a", Clear(MAIN, 1.5))
    assert failures.live_slots == {("a", "b"): 2}
    node.hear("a", Clear(MAIN, 2.5))
    assert failures.live_slots == {}


def test_only_the_last_path_left_asks_its_nodes_for_a_detour():
    node = source(MAIN, OTHER)
    tell(node, "b")
    assert [setup.circuit.detour for setup in node.sent(Setup)] == [False, True]


def test_a_path_that_has_not_delivered_is_closed_when_a_better_one_returns():
    best, middle, worst = tuple("SaT"), tuple("SxT"), tuple("SyT")
    node = ScriptedNode(paths(best, middle, worst), "S")
    for name in "ax":
        node.hear(name, Notice(name, None, True, 0.0, 1))
    node.agent.request(Request(0, (best, middle, worst)))
    for name in "xa":
        node.advance(1e-3)
        node.hear(name, Notice(name, None, False, 0.0, 2))
    node.advance()
    assert opened(node) == [worst, middle, best]
    assert (len(node.sent(Close, to="x")), len(node.sent(Close, to="y"))) == (1, 0)


@pytest.mark.parametrize(("live_slots", "serves"), [(2, True), (1, False)])
def test_a_round_of_purification_needs_two_slots_at_each_end(live_slots, serves):
    # Three links of 0.95 give 0.86, and one round 0.89.
    hardware = {"link_fidelity": 0.95, "memories_per_link": 3, "memory": PERFECT_MEMORY}
    node = ScriptedNode(paths(MAIN), "S", hardware, {"routing": {"least_share": 0}})
    node.hear("a", Notice("b", "T", False, 0.0, 1, live_slots=live_slots))
    node.agent.request(Request(0, (MAIN,), min_fidelity=0.88))
    node.advance()
    assert opened(node) == [MAIN] * serves
