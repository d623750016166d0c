"""``plan``, ``run`` and ``init`` on hardware that needs tuning."""

import json
import re

import pytest

from netsquid_qmroute.physics.prediction import sampling
from tests.routing.tuning.near_term import needs_a_cutoff, needs_purification
from tests.scenarios import chain, two_paths

pytestmark = pytest.mark.usefixtures("rough_predictions")


@pytest.fixture
def file_of(tmp_path):
    def write(document):
        (tmp_path / "given.json").write_text(json.dumps(document))
        return "given.json"

    return write


@pytest.mark.parametrize("command", ["plan", "run"])
def test_the_advice_names_what_a_tuned_run_then_gives(qmroute, file_of, command):
    advice = qmroute(command, file_of(needs_purification(0.01))).err
    (promised,) = re.findall(
        r"get 0 secret bits/s, and `routing.tune: true` would give (.*)\.", advice
    )
    tuned = qmroute("run", file_of(needs_purification(0.5, tune=True)), "--json")
    got_per_s = tuned.json["demands"][0]["secret_key_rate_per_s"]
    assert got_per_s == pytest.approx(float(promised), rel=0.15)
    assert "tune" not in tuned.err


def test_the_advice_for_paths_side_by_side_says_that_it_is_for_each(qmroute, file_of):
    def twice(**routing):
        keys = needs_purification(0.5, strategy="multipath", **routing)
        (demand,), links = keys["demands"], keys["network"]["links"]
        ends = demand["source"], demand["target"]
        twins = [
            link | {end: link[end] + "2" for end in "ab" if link[end] not in ends} for link in links
        ]
        return file_of(keys | {"network": {"links": links + twins}})

    (promised,) = re.findall(r"would give (.*) a path\.", qmroute("plan", twice()).err)
    (tuned,) = qmroute("run", twice(tune=True), "--json").json["demands"]
    assert tuned["secret_key_rate_per_s"] == pytest.approx(2 * float(promised), rel=0.15)


def test_there_is_no_advice_if_the_value_that_would_help_is_given(qmroute, file_of):
    assert "tune" not in qmroute("run", file_of(needs_purification(0.01, link_purification=0))).err


def test_ordinary_hardware_is_ruled_out_without_an_event_model(qmroute, file_of, monkeypatch):
    monkeypatch.setattr(sampling, "timed_flow", pytest.fail)
    answer = qmroute("run", file_of(two_paths(duration_s=0.005, routing={"objective": "key"})))
    assert (answer.status, "tune" in answer.err) == (0, False)


def test_plan_shows_the_values(qmroute, file_of):
    answer = qmroute("plan", file_of(needs_a_cutoff()), "--tune")
    assert re.search(r"Tuned \(main\): cutoff [\d.]+ ms, swap order asap, no link", answer.out)


@pytest.mark.parametrize(("fidelity", "tunes"), [(0.91, True), (0.99, False)])
def test_init_switches_it_on_where_it_helps(qmroute, file_of, tmp_path, fidelity, tunes):
    links = [link | {"link_fidelity": fidelity} for link in chain(10, 10)["links"]]
    assert qmroute("init", file_of({"links": links})).status == 0
    assert ("tune: true" in (tmp_path / "scenario.yaml").read_text()) == tunes
