"""The one answer about a path, held against runs."""

import warnings
from random import Random

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.protocols import Atlas
from tests.scenarios import chain, scenario

PATH = ("A", "B", "C")


def utility_of(keys):
    loaded = qm.load_scenario(keys)
    (demand,) = loaded.demands
    path = tuple(loaded.service().network.nodes)
    return Atlas(loaded.service(), loaded).utility(path, demand.min_fidelity, demand.measure)


def quiet_run(keys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qm.QmrouteWarning)
        return qm.simulate(keys)


def test_a_path_has_one_answer_until_one_of_its_own_links_loses_slots():
    service = qm.RoutingService(chain(10, 10, 10), hardware={"memories_per_link": 4})
    healthy = service.utility(PATH, qm.Needs(0.9))
    assert service.utility(PATH, qm.Needs(0.9), {("C", "D"): 1}) is healthy
    weakened = service.utility(PATH, qm.Needs(0.9), {("A", "B"): 1})
    assert weakened.healthy is healthy
    assert service.utility(PATH, qm.Needs(0.9), {("B", "A"): 1}) is weakened
    assert weakened.per_s() < healthy.per_s() / 2
    assert weakened.per_s() == service.worth(PATH, needs=qm.Needs(0.9), live_slots={("B", "A"): 1})


# On 20 km links a herald takes 0.2 ms, and a message 0.1 ms a hop.
@pytest.mark.parametrize(
    ("node", "wishes", "routing", "least_age_s"),
    [
        ("B", {}, {}, 2e-4),
        ("A", {}, {}, 3e-4),
        ("B", {}, {"link_purification": 1}, 3e-4),
        ("A", {"measure": True}, {"link_purification": 1}, 3e-4),
        ("C", {"min_fidelity": 0.8}, {}, 5e-4),
    ],
    ids=["herald", "swap", "link purification", "purification before measuring", "verdict"],
)
def test_plan_warning_and_run_agree_on_the_least_cutoff(node, wishes, routing, least_age_s):
    def keys(cutoff_s):
        hardware = {"link_success": 1.0, "nodes": {node: {"cutoff_s": cutoff_s}}}
        demand = {"source": "A", "target": "C", **wishes}
        return scenario(chain(20, 20), demand, hardware=hardware, routing=routing, duration_s=0.01)

    early, in_time = utility_of(keys(0.95 * least_age_s)), utility_of(keys(1.05 * least_age_s))
    assert (early.per_s(rough=True), in_time.early_cutoff) == (0, None)
    assert f"at {node}, so every pair is discarded" in early.early_cutoff
    starved = quiet_run(keys(0.95 * least_age_s))
    assert (starved.demands[0]["delivered"], starved.demands[0]["reason"]) == (
        0,
        early.early_cutoff,
    )
    assert any(early.early_cutoff in warning for warning in starved["warnings"])
    assert quiet_run(keys(10 * least_age_s)).demands[0]["delivered"] > 0


def test_no_pair_arrives_where_the_cutoff_is_said_to_be_too_early():
    rng, flagged = Random(5), 0
    for _ in range(120):
        lengths_km = [rng.choice([5, 10, 20, 40]) for _ in range(rng.randint(1, 3))]
        names = "ABCD"[: len(lengths_km) + 1]
        cutoff = {"cutoff_s": rng.uniform(1e-4, 9e-4), "cutoff_on": rng.choice(["qubit", "pair"])}
        hardware = {
            "link_success": 0.9,
            "link_fidelity": 0.97,
            "memories_per_link": 3,
            "swap_duration_s": rng.choice([0, 1e-4]),
            "nodes": {rng.choice(names): cutoff},
        }
        wishes = rng.choice([{}, {"measure": True}, {"min_fidelity": 0.8}, {"min_fidelity": 0.95}])
        keys = scenario(
            chain(*lengths_km),
            {"source": "A", "target": names[-1], **wishes},
            hardware=hardware,
            routing={"link_purification": rng.choice([0, 0, 1])},
            duration_s=0.02,
        )
        if utility_of(keys).early_cutoff:
            flagged += 1
            assert quiet_run(keys).demands[0]["delivered"] == 0, keys
    assert flagged > 20


@pytest.mark.parametrize(("minimum", "some_pass"), [(0.941, True), (0.95, False)])
def test_a_cutoff_before_purification_spares_the_pairs_that_need_none(minimum, some_pass):
    links = [{"a": a, "b": b, "length_km": 20} for a, b in ("AB", "BC")]
    hardware = {"link_success": 0.2, "link_fidelity": 0.975, "memories_per_link": 3}
    hardware |= {"memory": {"rate_per_s": 8}, "nodes": {"A": {"cutoff_s": 6e-4}}}
    demands = [{"source": "A", "target": "C", "min_fidelity": minimum}]
    keys = {"network": {"links": links}, "hardware": hardware, "demands": demands}
    utility, good = utility_of(keys), quiet_run(keys).demands[0]["good"]
    assert utility.rounds == 1
    assert (good > 0, utility.early_cutoff is None) == (some_pass, some_pass)
    assert utility.per_s() == pytest.approx(good, rel=0.2)
