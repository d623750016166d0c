"""How a failure's hardware keys lie over a part's own, and which are refused."""

import re
from itertools import permutations

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.degraded_equipment import degradation_warning, equipment_under
from netsquid_qmroute.engines.settings import Failure
from netsquid_qmroute.physics import T1T2, Dephasing, Depolarising, Equipment
from tests.scenarios import chain

T1_T2 = {"memory": {"model": "t1_t2", "t1_s": 1.0, "t2_s": 0.5}}
AB = {"link": ["A", "B"]}


def loaded(*failures, **keys):
    failures = [{"kind": "degraded", "at_s": 0, **failure} for failure in failures]
    demands = [{"source": "A", "target": "C"}]
    asked = {"network": chain(20, 20), "demands": demands, "failures": failures, **keys}
    scenario = qm.load_scenario(asked)
    return scenario.service().equipment, scenario.faults()


def under(*failures, **keys):
    return equipment_under(*loaded(*failures, **keys))


@pytest.mark.parametrize(
    ("own", "given", "noise"),
    [
        (T1_T2, {"t2_s": "1 ms"}, T1T2(1.0, 1e-3)),
        (T1_T2, {"t1_s": 0.3}, T1T2(0.3, 0.5)),
        (T1_T2, {"t1_s": 0.01}, T1T2(0.01, 0.02)),
        ({}, {"t2_s": 10}, T1T2(5, 10)),
        (T1_T2, {"rate_per_s": 50}, Depolarising(50)),
        ({"preset": "avis_ion"}, {"rate_per_s": 50}, Dephasing(50)),
        ({"preset": "trapped_ion"}, {"t2_s": 0.1}, T1T2(0.958, 0.1)),
        ({"memory": {"rate_per_s": 4}}, {"t2_s": 0.01}, T1T2(0.25, 0.01)),
        ({}, {"model": "dephasing", "rate_per_s": 9}, Dephasing(9)),
    ],
)
def test_a_memory_block_may_be_partial(own, given, noise):
    during = under({"node": "B", "hardware": {"memory": given}}, hardware=own)
    assert during.node("B").memory == noise != during.node("A").memory


@pytest.mark.parametrize(
    ("own", "given"),
    [
        ({}, {"attenuation_db_per_km": 0.5, "link_fidelity": 0.8, "preparation_s": 1e-3}),
        ({"preset": "avis_ion"}, {"heralding": {"visibility": 0.5}, "efficiency": 0.05}),
        ({}, {"link_state": [[0.5, 0, 0, 0.4], [0, 0.1, 0, 0], [0] * 4, [0.4, 0, 0, 0.4]]}),
    ],
)
@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_a_degraded_link_is_the_link_that_those_keys_would_build(own, given, ends):
    during = under({"link": list(ends), "hardware": given}, hardware=own)
    built = Equipment(during.network, {**own, "links": [{"a": ends[0], "b": ends[1], **given}]})
    for equipment in (during, Equipment(during.network, during.hardware)):
        link, wanted = equipment.link("A", "B"), built.link("A", "B")
        assert (link.success, link.period_s) == pytest.approx((wanted.success, wanted.period_s))
        assert link.fresh.matrix == pytest.approx(wanted.fresh.matrix)


def test_figures_for_each_end_go_by_the_order_of_the_names():
    def state(ends, alpha):
        failure = {"link": list(ends), "hardware": {"heralding": {"alpha": alpha}}}
        return under(failure, hardware={"preset": "avis_nv"}).link("A", "B").fresh

    assert state("AB", [0.1, 0.3]) == state("BA", [0.3, 0.1]) != state("BA", [0.1, 0.3])


@pytest.mark.parametrize("own", [{}, {"link_success": 0.2}, {"preset": "avis_ion"}])
def test_a_bare_degraded_link_keeps_a_hundredth_of_its_heralds(own):
    usual, faults = loaded(AB, hardware=own)
    share = equipment_under(usual, faults).link("A", "B").success / usual.link("A", "B").success
    assert share == pytest.approx(0.01, rel=0.05)


def test_gate_noise_alone_leaves_the_memory_as_it_is():
    node = under({"node": "B", "hardware": {"swap_error": 0.2}}).node("B")
    assert (node.swap_error, node.memory) == (0.2, Depolarising(1.0))


def test_of_overlapping_degradations_the_worst_value_of_each_key_holds():
    usual, faults = loaded(
        {**AB, "hardware": {"efficiency": 0.1, "link_fidelity": 0.9}},
        {**AB, "hardware": {"link_success": 0.15, "link_fidelity": 0.6}},
        {"node": "B", "hardware": {"memory": {"t1_s": 0.3}, "swap_success": 0.5}},
        {"node": "B", "hardware": {"memory": {"t2_s": 0.01}, "swap_success": 0.8}},
        hardware=T1_T2,
    )
    for order in permutations(faults):
        during = equipment_under(usual, order)
        link, node = during.link("A", "B"), during.node("B")
        assert (link.success, link.fresh.fidelity) == pytest.approx((0.1 * 10**-0.4, 0.6))
        assert (node.memory, node.swap_success) == (T1T2(0.3, 0.01), 0.5)


def test_keys_hold_for_each_span_of_a_split_link():
    _, faults = loaded({**AB, "hardware": {"efficiency": 0.1}}, repeater_spacing_km=10)
    assert [(f.node, f.neighbour) for f in faults] == [("A", "A~B~1"), ("A~B~1", "B")]


def test_each_part_of_a_risk_takes_its_own_keys():
    risks = {"hut": {"nodes": ["B"], "links": [["A", "B"]]}}
    both = {"risk": "hut", "hardware": {"efficiency": 0.25, "swap_error": 0.1}}
    during = under(both, risks=risks)
    assert during.link("A", "B").success == during.link("B", "C").success / 2
    assert (during.node("B").swap_error, during.node("B").memory) == (0.1, Depolarising(1.0))
    _, faults = loaded({"risk": "hut", "hardware": {"swap_error": 0.1}}, risks=risks)
    assert [fault.part for fault in faults] == ["node B"]
    _, faults = loaded({"risk": "hut"}, risks=risks)
    assert [fault.damage.kind for fault in faults] == ["link", "degraded"]


def test_random_degradations_strike_the_parts_that_they_have_keys_for():
    process = {"kind": "degraded", "mtbf_s": 0.01, "hardware": {"efficiency": 0.1}}
    _, faults = loaded(random_failures=[process])
    assert {fault.part for fault in faults} == {"link A - B", "link B - C"}


@pytest.mark.parametrize(
    ("failure", "own", "named"),
    [
        ({"node": "B", "hardware": {"emitters": 1}}, {}, "emitters cannot change"),
        ({**AB, "hardware": {"length_km": 3}}, {}, "length_km cannot change"),
        ({"node": "B", "hardware": {"efficiency": 0.1}}, {}, "efficiency belongs to a link"),
        ({**AB, "hardware": {"swap_error": 0.1}}, {}, "swap_error belongs to a node"),
        ({**AB, "rate_per_s": 5}, {}, "rate_per_s belongs to a node"),
        ({"node": "B", "kind": "crash", "hardware": {"swap_error": 1}}, {}, "kind: degraded"),
        ({"node": "B", "rate_per_s": 5, "hardware": T1_T2}, {}, "keep one"),
        ({"node": "B", "hardware": {"memory": {"t1_s": 0.1, "t2_s": 1}}}, {}, "T2 cannot exceed"),
        ({**AB, "hardware": {"efficiency": 0.1}}, {"link_success": 0.3}, "beside link_success"),
        ({**AB, "hardware": {"link_fidelity": 0.7}}, {"preset": "avis_ion"}, "visibility"),
        ({**AB, "hardware": {"heralding": {"station": 0.1}}}, {"preset": "nv"}, "station"),
        ({**AB, "hardware": {"heralding": {"visibility": 0.5}}}, {}, "give link_fidelity"),
        ({**AB, "hardware": {"heralding": {"alpha": 0.5}}}, {"preset": "avis_ion"}, "A - B.*alpha"),
    ],
)
def test_a_key_that_cannot_hold_is_refused_by_name(failure, own, named):
    with pytest.raises(qm.InputError, match=named):
        under(failure, hardware=own)


@pytest.mark.parametrize(
    ("failure", "said"),
    [
        ({"node": "B", "rate_per_s": 1.5}, "dephasing .* from 2 to 1.5"),
        ({"node": "B", "hardware": {"memory": {"t1_s": 5, "t2_s": 0.1}}}, "relaxation"),
        ({**AB, "hardware": {"efficiency": 0.1, "link_fidelity": 1}}, "fidelity .* 0.99 to 1"),
        ({**AB, "hardware": {"efficiency": 0.5}}, "no worse"),
        ({**AB, "hardware": {"efficiency": 0.4}}, None),
        ({"node": "B"}, None),
    ],
)
def test_an_improvement_in_any_respect_gets_a_warning(failure, said):
    usual, (fault,) = loaded(failure, hardware=T1_T2)
    warning = degradation_warning(usual, fault)
    assert warning is None if said is None else re.search(said, warning)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"t2_s": 0.1}, "t2_s: unknown key. It belongs under memory."),
        ({"visibility": 0.5}, "visibility: unknown key. It belongs under heralding."),
        ({"heralding": {"visibility": 0.5}}, "this link has no heralding scheme"),
    ],
)
def test_a_key_in_the_wrong_place_is_shown_its_own(given, message):
    with pytest.raises(qm.InputError, match=message):
        loaded({**AB, "hardware": given}, hardware={"preset": "nv"})


def test_hardware_keys_imply_the_kind():
    failure = {**AB, "at_s": 0, "hardware": {"efficiency": 0.1}}
    assert Failure(**failure) == Failure(**failure, kind="degraded")
