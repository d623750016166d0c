"""One node's part in a search for a detour."""

import pytest

from netsquid_qmroute.protocols import Probe
from netsquid_qmroute.protocols.messages import Circuit, Found, Notice, Repaired, Search, Setup
from netsquid_qmroute.testing import ScriptedNode
from tests.scenarios import paths

# From b, the way by c is the short one.
NETWORK = paths("SabcT", "bxyT")


def search_at(node, path="Sab", **keys):
    position = node.agent.atlas.position("T")
    node.hear(path[-2], Search(0, "T", position, tuple(path), frozenset(path), 0.0, **keys))


def steps(node):
    """Where searches were sent, without repeats, and the paths that they then had."""
    packets = ((to, p.message) for to, p in node.packets if isinstance(p.message, Search))
    return list(dict.fromkeys((to, "".join(search.path)) for to, search in packets))


def test_a_search_that_meets_silence_goes_on_another_way():
    node = ScriptedNode(NETWORK, "b")
    node.silent.add("c")
    search_at(node)
    node.advance(0.005)
    assert steps(node) == [("c", "Sabc"), ("x", "Sabx")]
    assert "c" not in node.sent(Search, to="x")[0].visited


def test_a_search_keeps_off_shunned_links():
    node = ScriptedNode(NETWORK, "b")
    search_at(node, shunned=frozenset({("c", "b")}))
    assert steps(node) == [("x", "Sabx")]


def test_a_node_whose_memory_is_down_turns_a_search_back():
    node = ScriptedNode(NETWORK, "b")
    node.read(Probe.LOST)
    search_at(node)
    assert steps(node) == [("a", "Sa")]


@pytest.mark.parametrize(("probe", "path"), [(Probe.GOOD, tuple("SabcT")), (Probe.LOST, None)])
def test_the_target_reports_a_path_only_if_it_works_itself(probe, path):
    node = ScriptedNode(NETWORK, "T")
    node.read(probe)
    search_at(node, "SabcT")
    assert node.sent(Found, to="c") == [Found(0, path, 0.0)]


@pytest.mark.parametrize(("watched", "told"), [("", [Repaired(0)]), ("c", [])])
def test_a_source_hears_when_a_node_that_its_search_passed_by_is_back(watched, told):
    node = ScriptedNode(NETWORK, "b")
    node.hear("c", Notice("c", None, True, 0.0, 1))
    search_at(node, watched=frozenset(watched))
    assert steps(node) == [("x", "Sabx")]
    node.hear("c", Notice("c", None, False, 0.0, 2))
    assert node.sent(Repaired, to="a") == told


@pytest.mark.parametrize(("detour", "expected"), [(True, [("x", "Sabx")]), (False, [])])
def test_the_node_before_a_failure_searches_once_if_it_was_asked_to(detour, expected):
    node = ScriptedNode(NETWORK, "b")
    node.hear("a", Setup(Circuit("main", 0, tuple("SabcT"), detour=detour)))
    for sequence in (1, 2):
        node.hear("c", Notice("c", None, True, 0.0, sequence))
    assert steps(node) == expected
    assert len(node.sent(Search)) == len(expected)
