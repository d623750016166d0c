"""An attachment's ``result()``: the figures of ``results()``, with all that a Result offers."""

import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import netsquid_qmroute as qm
from netsquid_qmroute.engines.result.tables import TABLES
from netsquid_qmroute.experiments.metrics.definitions import measure
from netsquid_qmroute.report import files
from netsquid_qmroute.report.replay import replay_of
from tests.engines.netsquid import usual_networks
from tests.engines.netsquid.users import MS, line, make_nodes, square
from tests.report.agreement import check_page

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
HOUR_S = 3600


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    """The text of a result's page. Its figures are drawn, but rendering them would take long."""
    monkeypatch.setattr(files, "_rendered", lambda *_: b"")
    return lambda result: qm.report.write_run_report(result, tmp_path).read_text()


def axes():
    return Figure().add_subplot()


def through_a_failure(ns, began_s=0, **keys):
    """Two requests for 10 ms, with the main path down from 3 to 6 ms."""
    ns.sim_run(duration=began_s * 1e9)
    _, routing = square(**keys)
    routing.request("S", "T", hand_over=False)
    routing.request("x", "T", hand_over=False, pairs=3)
    routing.fail("a", at_s=began_s + 0.003, repair_s=0.003)
    ns.sim_run(duration=10 * MS)
    return routing


def checked(routing, tmp_path):
    """The result, once it is seen to agree with ``results()`` and to survive its file."""
    result, plain = routing.result(), routing.results()
    assert {key: result[key] for key in plain} == plain
    result.save(tmp_path / "result.json")
    loaded = qm.load_result(tmp_path / "result.json")
    assert result.to_dict() == json.loads(json.dumps(result.to_dict()))
    assert loaded.to_dict() == result.to_dict() or not result.network.links
    assert (str(loaded), loaded.conditions) == (str(result), result.conditions)
    assert all(loaded.table(name).equals(result.table(name)) for name in TABLES)
    assert result["scenario"] is None
    check_page(result, tmp_path)
    assert "scenario" not in (str(result) + result._repr_html_()).lower()
    return result


@pytest.mark.parametrize(
    ("began_s", "duration_s"), [(0, None), (0, 0.02), (HOUR_S, 0.01), (1000 * HOUR_S, None)]
)
def test_everything_covers_the_time_since_attach(netsquid, tmp_path, began_s, duration_s):
    result = checked(through_a_failure(netsquid, began_s, duration_s=duration_s), tmp_path)
    assert "Simulated 0.01 s" in str(result)
    assert "in 0.01 s, 2 demands, 1 failure" in repr(result)
    assert (result.conditions.seed, result.conditions.began_s) == (1, began_s)
    rate = qm.report.plot_rate(result, axes(), demand=0)
    assert np.array(rate.get_xlim()) - began_s == pytest.approx([0, 0.01], abs=1e-8)
    assert rate.get_xlabel().endswith("500\N{NO-BREAK SPACE}µs")
    replay = replay_of(result)
    edges, per_s = replay["rate"]["edges"], replay["rate"]["good_per_s"]
    good = sum(demand["good"] for demand in result.demands)
    assert np.dot(np.diff(edges), per_s) * 0.01 == pytest.approx(good, rel=0.01)
    (latency,) = (k for k in qm.report.plot_latency(result, axes()).lines if k.get_gid() == "mean")
    assert latency.get_xdata() - began_s == pytest.approx([0], abs=1e-4)
    assert latency.get_ydata() == pytest.approx([1e3 * result.demands[1]["latency_s"]])
    held = result.table("holdings").query("a == 'S' and b == 'a'")
    held_s = ((held["end_s"] - held["start_s"]) * held["held_share"]).sum()
    assert held["start_s"].min() == began_s
    assert held_s == pytest.approx(0.01 * result["links"][0]["held_share"], abs=1e-4)


def test_a_result_stays_as_it_was_while_the_run_goes_on(netsquid):
    _, routing = square()
    taken = []
    routing.request("S", "T", lambda pair: (taken.append(routing.result()), pair.release()))
    routing.fail("a", at_s=0.001, repair_s=0.002)
    netsquid.sim_run(duration=1.5 * MS)
    early, plain = routing.result(), routing.results()
    netsquid.sim_run(duration=4 * MS)
    routing.stop()
    assert {key: early[key] for key in plain} == plain
    assert (early.failures[0]["repaired_s"], early.conditions.interrupted) == (None, False)
    assert routing.result().failures[0]["repaired_s"] == 0.003
    assert len(taken[-1].pairs()) == len(routing.result().pairs())


def test_the_page_of_sampled_links_has_floors_and_no_scenario(netsquid, page_of):
    result = through_a_failure(netsquid, HOUR_S, strategy="recompute").result()
    page = page_of(result)
    assert "attached to a script&#39;s own nodes at 3600 s." in page
    assert re.search(r"strategy recompute · seed 1 ·\s+0.01\Ws simulated", page)
    assert "Physical floor" in page
    assert "Scenario" not in page
    assert 0 < measure(result)["physical_floor_s"] < 0.001


@pytest.mark.parametrize(
    ("script", "use", "supplied"),
    [
        ("repeater_chain", "gates sources", 4),
        ("ion_traps", "fibres gates", 0),
        ("link_layer", "gates", 4),
    ],
)
def test_the_users_own_links_get_no_floors(netsquid, tmp_path, page_of, script, use, supplied):
    routing, _ = getattr(usual_networks, script)(netsquid, netsquid.QFormalism.DM)
    result = checked(routing, tmp_path)
    attached = result.conditions.attached
    assert (" ".join(attached.use), len(attached.supplied_links)) == (use, supplied)
    assert ("The script supplied the pairs" in str(result)) == bool(supplied)
    assert measure(result)["outage_s"]
    assert measure(result)["physical_floor_s"] is None
    if script == "link_layer":
        assert "floor" not in page_of(result).partition("<script")[0].lower()


@pytest.mark.parametrize("case", ["no link", "no request", "not run", "no pair", "reset"])
def test_a_result_of_nothing(netsquid, tmp_path, page_of, case):
    netsquid.sim_run(duration=MS)
    routing = qm.attach(make_nodes("A"), [], seed=1) if case == "no link" else line("AB")[1]
    if case not in ("no link", "no request"):
        routing.own_link("A", "B")
        routing.request("A", "B", pairs=2)
    if case != "not run":
        netsquid.sim_run(duration=MS)
    if case == "reset":
        netsquid.sim_reset()
    result = checked(routing, tmp_path)
    assert result.pairs().empty
    assert ("No pair was handed over on A - B" in str(result)) == (case == "no pair")
    if case in ("no link", "not run", "no pair"):
        assert "No good pair was delivered." in page_of(result)
