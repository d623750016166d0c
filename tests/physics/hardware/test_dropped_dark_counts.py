"""The warning that another simulator's heralding has given way, and its dark counts with it."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.physics import Equipment
from netsquid_qmroute.physics.cautions import DARK_COUNTS_DROPPED

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

KEPT = {"efficiency": 0.3, "heralding": {"scheme": "double_click"}}


@pytest.fixture(params=[1e-3, 2e-3], ids=["links alike", "links that differ"])
def keys(request, tmp_path):
    return scenario_on_file(tmp_path, 1e-3, request.param)


def scenario_on_file(folder, *dark_counts):
    lines = ["stacks: [{name: P}, {name: Q}, {name: R}]", "links:"]
    for (a, b), dark in zip(("PQ", "QR"), dark_counts, strict=True):
        settings = f"{{length: 4, dark_count_probability: {dark:f}}}"
        lines.append(f"- {{stack1: {a}, stack2: {b}, typ: heralded, cfg: {settings}}}")
    (file := folder / "network.yaml").write_text("\n".join(lines), encoding="utf-8")
    demands = [{"source": source, "target": "R"} for source in "PQ"]
    return {"network": str(file), "demands": demands, "duration_s": 0.002}


def times_warned(keys):
    return list(qm.simulate(keys)["warnings"]).count(DARK_COUNTS_DROPPED)


@pytest.mark.parametrize(
    "hardware",
    [
        {"efficiency": 0.3},
        {"link_fidelity": 0.9},
        {"links": [{"a": "Q", "b": "R", "efficiency": 0.3}]},
    ],
    ids=str,
)
def test_a_run_and_an_assessment_warn_once(keys, hardware):
    assert times_warned({**keys, "hardware": hardware}) == 1
    assert qm.assess({**keys, "hardware": hardware}).warnings.count(DARK_COUNTS_DROPPED) == 1


def test_a_degradation_may_drop_them_too(keys):
    failure = {"link": ["P", "Q"], "kind": "degraded", "at_s": 0.001}
    assert times_warned({**keys, "failures": [{**failure, "hardware": {"efficiency": 0.1}}]}) == 1
    assert not times_warned({**keys, "failures": [failure, {**failure, "hardware": KEPT}]})


@pytest.mark.parametrize("hardware", [{}, KEPT, {"heralding": None}], ids=str)
def test_no_warning_if_they_are_kept_or_set_aside_by_name(keys, hardware):
    assert not times_warned({**keys, "hardware": hardware})


def test_no_warning_if_there_were_none(tmp_path):
    assert not times_warned({**scenario_on_file(tmp_path, 0, 0), "hardware": {"efficiency": 0.3}})


def test_the_advice_keeps_them(keys):
    link = Equipment(qm.load_network(keys["network"]), KEPT).link("P", "Q")
    assert link.from_heralding and link.fresh.fidelity < 0.999
