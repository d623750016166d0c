"""A run predicts a path only where the answer could change what it does."""

from itertools import pairwise

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.routing import path_utility
from netsquid_qmroute.routing.selection.selector import PathSelector

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
QUIET = {"link_fidelity": 0.9999, "memory": {"rate_per_s": 0.001}}


@pytest.fixture
def predicted(monkeypatch):
    paths, predict = [], path_utility.predict

    def counted(equipment, path, *use, **rough):
        paths.append(path)
        return predict(equipment, path, *use, **rough)

    monkeypatch.setattr(path_utility, "predict", counted)
    return paths


def way(name, hops):
    return ("S", *(f"{name}{index}" for index in range(1, hops)), "T")


def network(*ways):
    ends = [ends for path in ways for ends in pairwise(path)]
    return {"links": [{"a": a, "b": b, "length_km": 5} for a, b in ends]}


@pytest.mark.parametrize(
    ("ways", "hardware"),
    [
        ([way("a", 40)], {**QUIET, "cutoff_s": 1}),
        ([way("a", 40), way("b", 41)], QUIET),
        ([way("a", 80), way("b", 81)], {**QUIET, "emitters": 1}),
        ([way("a", 3), way("b", 4)], {"memories_per_link": 256, "emitters": 4}),
    ],
    ids=["only way", "long", "one emitter", "idle slots"],
)
def test_a_plain_run_predicts_nothing(ways, hardware, predicted):
    keys = {"network": network(*ways), "hardware": hardware, "duration_s": 0.01}
    result = qm.simulate({**keys, "demands": [{"source": "S", "target": "T"}]})
    assert result.demands[0]["good"] > 0
    assert predicted == []


def serves(path, links, hardware):
    service = qm.RoutingService(links, hardware=hardware)
    return PathSelector(service, path[0], path[-1], qm.Needs(), "paper", 0.001).can_serve(path)


def test_a_path_whose_queues_spoil_its_pairs_does_not_serve():
    wide, narrow = way("a", 3), way("b", 3)
    slots = [{"a": a, "b": b, "memories_per_link": 256} for a, b in pairwise(wide)]
    hardware = {"emitters": 2, "memory": {"rate_per_s": 50}, "links": slots}
    assert not serves(wide, network(wide, narrow), hardware)
    assert serves(narrow, network(wide, narrow), hardware)


def test_a_path_from_a_dead_end_is_still_compared_if_it_forks():
    noisy, clean = ("R", *way("a", 2)), ("R", *way("b", 2))
    hardware = {"nodes": {"a1": {"swap_error": 0.9}}}
    assert not serves(noisy, network(noisy, clean[1:]), hardware)
    assert serves(noisy, network(noisy), hardware)
