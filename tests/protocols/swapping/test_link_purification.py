"""One node's part in purifying a link, with the test playing its neighbour."""

from netsquid_qmroute.protocols.messages import (
    Circuit,
    Drop,
    HalfRound,
    LinkOutcome,
    Setup,
    Track,
)
from netsquid_qmroute.testing import ScriptedNode
from tests.scenarios import paths


def target(**terms):
    node = ScriptedNode(paths("SaT"), "T")
    node.circuit = Circuit("main", 0, tuple("SaT"), link_rounds=1, **terms)
    node.hear("a", Setup(node.circuit))
    node.kept = [node.herald("a", pair) for pair in (1, 2)][-1]
    return node


def test_the_newer_pair_is_kept_if_the_outcomes_agree():
    node = target()
    assert node.sent(LinkOutcome) == [LinkOutcome(2, 1, 0, HalfRound(0.0))]
    node.hear("a", LinkOutcome(2, 1, 0, HalfRound(0.0)))
    node.hear("a", Track(node.circuit, pair=2, origin=9, flips=0))
    assert [(delivery.pair, delivery.slot) for delivery in node.deliveries] == [(9, node.kept)]


def test_outcomes_that_differ_free_the_slot_without_a_message():
    node = target()
    node.hear("a", LinkOutcome(2, 1, 1, HalfRound(0.0)))
    assert len(node.offers) == 4
    assert not node.sent(Drop)


def test_a_neighbour_that_chose_other_pairs_costs_all_that_either_touched():
    node = target()
    node.herald("a", 3)
    node.hear("a", Drop(1))
    node.hear("a", LinkOutcome(3, 2, 0, HalfRound(0.0)))
    assert node.sent(Drop) == [Drop(3), Drop(2)]
    assert len(node.offers) == 4


def test_an_end_measures_only_once_its_link_is_purified():
    node = target(measure=True)
    assert node.kept not in node.offers
    node.hear("a", LinkOutcome(2, 1, 0, HalfRound(0.0)))
    assert node.operations[-1] == ("measure", node.kept, -1)
    assert node.kept in node.offers
