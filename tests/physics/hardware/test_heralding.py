"""Heralded and measured link states, and how their keys combine."""

import json
import math

import numpy as np
import pytest

from netsquid_qmroute.errors import InputError
from netsquid_qmroute.physics import Equipment, PairState, PathUse, cautions, predict
from tests.physics.chains import PERFECT_MEMORY, line
from tests.physics.heralding_cases import CASES, link_of

DOUBLE = {"scheme": "double_click", "visibility": 0.9}
SINGLE = {"scheme": "single_click", "alpha": 0.1}


def one_link(length_km=20, **hardware):
    equipment, path = line([length_km], **hardware)
    return equipment.link(*path)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_heralding_agrees_with_fock_space(case):
    link = link_of(case)
    assert link.success == pytest.approx(case["success"], rel=1e-9, abs=0)
    assert np.abs(link.fresh.matrix - case["rho"]).max() < 1e-9


@pytest.mark.parametrize(("station", "herald_s"), [(0.5, 1e-4), (0.2, 1.6e-4), (1, 2e-4)])
def test_period_and_ageing_follow_the_longer_arm(station, herald_s):
    link = one_link(heralding={"scheme": "double_click", "station": station})
    assert (link.herald_s, link.period_s) == pytest.approx((herald_s, herald_s + 1e-5))
    assert link.fidelity == pytest.approx(0.25 + 0.75 * math.exp(-2 * herald_s))
    assert link.success == pytest.approx(0.5**2 * 10**-0.4 / 2)


def test_a_named_link_counts_from_its_own_a():
    heralding = SINGLE | {"station": 0.2}
    forth = one_link(heralding=heralding)
    equipment, _ = line([20], links=[{"a": "n1", "b": "n0", "heralding": heralding}])
    assert equipment.link("n1", "n0").fresh == forth.fresh != forth.fresh.mirrored()
    assert equipment.link("n0", "n1").fresh == forth.fresh.mirrored()


def test_phase_flips_leave_key_where_werner_links_leave_none():
    heralded, werner = (
        predict(*line([10] * 4, memory=PERFECT_MEMORY, **keys))
        for keys in ({"heralding": DOUBLE}, {"link_fidelity": 0.95})
    )
    assert heralded.secret_key_rate_per_s / heralded.rate_per_s == pytest.approx(0.33785382773)
    assert werner.secret_key_rate_per_s == 0


TILTED = [[0.5, 0, 0, "0.4+0.2j"], [0, 0, 0, 0], [0, 0, 0, 0], ["0.4 - 0.2i", 0, 0, 0.5]]


@pytest.mark.parametrize(
    ("written", "fidelity"),
    [
        ({"phi_plus": 0.9, "psi_minus": 0.1}, 0.9),
        ([0.7, 0.1, 0.1, 0.1], 0.7),
        ([0.5, 0.167, 0.167, 0.167], 0.5 / 1.001),
        (TILTED, 0.9),
        (PairState.werner(0.8), 0.8),
        (PairState.werner(0.8).matrix, 0.8),
        ([[0.5, 0, 0, 0.501], [0] * 4, [0] * 4, [0.501, 0, 0, 0.5]], 1),
    ],
)
def test_forms_of_a_link_state(written, fidelity):
    assert one_link(link_state=written).fresh.fidelity == pytest.approx(fidelity)


def test_a_matrix_is_kept_whole():
    assert one_link(link_state=TILTED).fresh.matrix[0, 3] == pytest.approx(0.4 + 0.2j)


def on_link(**keys):
    return {"links": [{"a": "n0", "b": "n1", **keys}]}


@pytest.mark.parametrize(
    ("hardware", "same_as"),
    [
        (
            {"link_success": 0.1, "link_fidelity": 0.7, **on_link(heralding=DOUBLE)},
            {"heralding": DOUBLE},
        ),
        (
            {"heralding": SINGLE, **on_link(heralding={"alpha": 0.3})},
            {"heralding": SINGLE | {"alpha": 0.3}},
        ),
        ({"heralding": SINGLE, **on_link(heralding=DOUBLE)}, {"heralding": DOUBLE}),
        ({"heralding": SINGLE, **on_link(heralding=None, link_success=0.2)}, {"link_success": 0.2}),
        ({"link_state": TILTED, **on_link(link_fidelity=0.7)}, {"link_fidelity": 0.7}),
        ({"link_fidelity": 0.7, **on_link(link_state=TILTED)}, {"link_state": TILTED}),
        (
            {"preset": "nv", **on_link(heralding={"alpha": 0.3})},
            {"preset": "nv", "heralding": {"alpha": 0.3}},
        ),
        ({"preset": "avis_ion", **on_link(preset="nv")}, {"preset": "nv"}),
        ({"preset": "nv", **on_link(preset="avis_ion")}, {"preset": "avis_ion"}),
    ],
)
def test_a_later_layer_wins_and_is_saved(hardware, same_as):
    equipment, path = line([20], memory=PERFECT_MEMORY, **hardware)
    saved = json.loads(json.dumps(equipment.hardware.model_dump(mode="json")))
    wanted = one_link(memory=PERFECT_MEMORY, **same_as)
    for link in (equipment.link(*path), Equipment(equipment.network, saved).link(*path)):
        assert (link.success, link.period_s) == (wanted.success, wanted.period_s)
        assert link.fresh == wanted.fresh


@pytest.mark.parametrize("preset", ["nv", "trapped_ion"])
def test_a_scheme_on_a_preset_gets_the_figures_of_one_arm(preset):
    plain, heralded = one_link(0, preset=preset), one_link(0, preset=preset, heralding={})
    assert heralded.from_heralding
    assert (heralded.success, heralded.fidelity) == pytest.approx(
        (plain.success, plain.fidelity), rel=1e-3
    )


def test_the_nv_preset_has_a_central_station():
    assert one_link(25, preset="nv").period_s == pytest.approx(125e-6 + 5.5e-6)


@pytest.mark.parametrize(
    ("hardware", "message"),
    [
        ({"heralding": DOUBLE, "link_success": 0.1}, "heralding and link_success contradict"),
        ({"heralding": DOUBLE, "link_fidelity": 0.9}, "heralding and link_fidelity contradict"),
        ({"heralding": DOUBLE, **on_link(link_state=TILTED)}, "n0 - n1.*heralding and link_state"),
        ({"preset": "avis_nv", "link_success": 0.1}, "heralding and link_success"),
        ({"link_state": TILTED, "link_fidelity": 0.9}, "link_state and link_fidelity"),
        ({"heralding": {"visibility": 0.9}}, "needs a scheme"),
        ({"heralding": {"scheme": "single_click"}}, "needs alpha"),
        ({"heralding": DOUBLE | {"alpha": 0.1}}, "alpha belongs to single_click"),
        ({"heralding": SINGLE | {"emission_fidelity": 0.9}}, "belongs to double_click"),
        ({"heralding": SINGLE | {"alpha": [0.1, 2]}}, "heralding.alpha: must be a number from 0"),
        ({"heralding": DOUBLE | {"dark": 0}}, "Did you mean 'dark_count'"),
        ({"link_state": {"phi_plus": 0.9}}, "add up to 1, not 0.9"),
        ({"link_state": {"phi_plus": 1.1, "psi_plus": -0.1}}, "cannot be negative"),
        ({"link_state": {"phi_pluss": 1}}, "Did you mean 'phi_plus'"),
        ({"link_state": np.eye(4)}, "trace 1, not 4"),
        ({"link_state": np.diag([0.7, 0.5, -0.2, 0])}, "negative eigenvalue"),
        ({"link_state": np.triu(np.ones((4, 4))) / 4}, "Hermitian"),
        ({"link_state": np.eye(3) / 3}, "4 rows of 4"),
        ({"link_state": [1, 0, 0, "nan"]}, "no finite number"),
        ({"emitters": 0}, "emitters"),
        ({"preset": "avis_ion", "link_fidelity": 0.9}, "the scheme of preset avis_ion decides"),
        (on_link(emitters=1), "emitters belongs to a node"),
    ],
)
def test_bad_keys_name_their_cause(hardware, message):
    with pytest.raises(InputError, match=message):
        line([20], **hardware)


def test_ideal_purification_beside_a_noisy_swap_is_warned_of():
    noisy, told = line([1, 1], swap_error=0.1), line([1, 1], swap_error=0.1, gate_error=0)
    assert not list(cautions(*noisy))
    assert not list(cautions(*told, purifies_at_ends=True))
    assert "gate_error" in next(cautions(*noisy, purifies_at_ends=True))
    assert "gate_error" in next(cautions(*noisy, PathUse(link_purification=1)))


def test_an_uncorrected_state_is_warned_of():
    assert "nearest to psi_plus" in next(cautions(*line([1], link_state=[0.1, 0, 0.9, 0])))


def test_a_speed_in_metres_per_second_is_warned_of():
    assert "m/s" in next(cautions(*line([1], speed_km_per_s=2e8)))
    for meant in ("2e8 m/s", 1e15):
        assert not list(cautions(*line([1], speed_km_per_s=meant)))


def test_a_phase_in_degrees_needs_its_unit():
    def fidelity(phase_sigma):
        heralding = {"scheme": "single_click", "alpha": 0.1, "phase_sigma": phase_sigma}
        equipment, path = line([1], heralding=heralding)
        return equipment.link(*path).fidelity

    assert fidelity("15 deg") == pytest.approx(fidelity(0.2618), abs=1e-6)
    with pytest.raises(InputError, match="write 15 deg"):
        fidelity(15)


def test_bell_weights_take_percentages():
    equipment, path = line([0], link_state={"phi_plus": "90%", "psi_plus": "10 %"})
    assert equipment.link(*path).fresh.fidelity == pytest.approx(0.9)


def test_a_cutoff_on_the_pair_without_a_cutoff_is_warned_of():
    assert "cutoff_s" in next(cautions(*line([1, 1], cutoff_on="pair")))
    assert not list(cautions(*line([1, 1], cutoff_on="pair", nodes={"n1": {"cutoff_s": 1}})))
