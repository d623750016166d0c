import re

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute import report
from netsquid_qmroute.report import replay, style
from netsquid_qmroute.report.replay import steps
from tests.report import results
from tests.report.results import rerouted, words
from tests.scenarios import paths, scenario


def bare_page(result, folder):
    return report.write_run_report(result, folder, figures=False)


@pytest.fixture(scope="module")
def awkward_page(tmp_path_factory):
    """A whole report, made as if no font had Japanese."""
    folder = tmp_path_factory.mktemp("report") / "new" / "folder"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "_family_with", lambda c: None if c in "東京" else "DejaVu Sans")
        with pytest.warns(qm.QmrouteWarning, match="has 京東") as caught:
            page = report.write_run_report(results.awkward(), folder)
    assert sum(issubclass(warning.category, UserWarning) for warning in caught) == 1
    return page


def test_the_figures_are_files_fit_for_a_paper(awkward_page):
    names = ("overview", "map", "rate", "fidelity", "recoveries")
    written = {path.name: path.read_bytes() for path in (awkward_page.parent / "figures").iterdir()}
    assert set(written) == {f"{name}.{kind}" for name in names for kind in ("pdf", "png")}
    for name in names:
        assert written[f"{name}.png"].startswith(b"\x89PNG")
        assert b"/FontFile2" in written[f"{name}.pdf"] and b"/Type3" not in written[f"{name}.pdf"]


def test_the_page_refers_to_nothing_outside_itself(awkward_page):
    html = awkward_page.read_text("utf-8")
    assert {address[:4] for address in re.findall(r'(?:src|href)="([^"]*)', html)} == {
        "data",
        "#vie",
    }
    assert not re.search(r"https?:|url\(|@import", html)


def test_names_stay_text_in_the_browser(awkward_page, browse):
    found = browse(
        awkward_page,
        """return {names: texts("#map g text"), title: document.title, cells: texts("#failures th"),
                   injected: all("#injected").length, scripts: all("script").length,
                   widths: all("img").map((image) => image.naturalWidth)};""",
    )
    names = {name.replace("\x1b", r"\x1b") for name in results.AWKWARD_MAIN + results.AWKWARD_OTHER}
    assert set(found["names"]) == names
    assert set(results.AWKWARD_MAIN[1:3]) <= set(found["cells"])
    assert found["title"] == "<script> to =1+1"
    # The page has three scripts, and the test adds two.
    assert (found["injected"], found["scripts"]) == (0, 5)
    assert len(found["widths"]) == 3 and min(found["widths"]) > 300


def test_stepping_replays_the_failure_the_notices_and_the_rerouting(browse, tmp_path):
    found = browse(
        bare_page(rerouted(), tmp_path),
        """const now = () => ({text: texts(".now span")[0], failed: marked("failed"),
                               told: marked("told"), routes: routes(), clock: texts("#clock")[0],
                               label: texts(".now time")[0]});
           const steps = [now()];
           while (!byId("next").disabled) { click("next"); steps.push(now()); }
           const dragged = [0.01, 0.03, 0.059].map((time_s) => (drag(time_s), now()));
           click("previous-failure");
           document.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight"}));
           const keyed = now(), unzoomed = map.scale;
           click("zoom-in");
           drag(0.03);
           const passed = texts(".now span")[0];
           click("previous");
           const back = now().text;
           const paused = ["#events li", "#failures a"].map((time) => {
             click("play");
             all(time)[0].click();
             return player === null;
           });
           return {steps, dragged, keyed, passed, back, paused, zoom: map.scale / unzoomed};""",
    )
    said = {step["text"]: step for step in found["steps"]}
    (outage,) = rerouted().demands[0]["outages"]
    events_s = [event["time_s"] for event in rerouted()["events"] if event["time_s"] >= 0.02]
    times_s = [float(step["clock"].split()[0]) for step in found["steps"]]
    expected_s = sorted([*events_s, outage["end_s"], outage["back_on_main_s"]])
    assert times_s == pytest.approx(expected_s, abs=1e-6)
    (end,) = (step for text, step in said.items() if text.startswith("The outage ends"))
    assert f"{end['label'][1:-3]}  first pair on the replacement" in str(rerouted())
    assert said["The memory of b fails"]["routes"] == ["main broken"]
    assert said["The memory of b fails"]["told"] == []
    assert said["S hears that b is down"]["told"] == ["S", "a", "b", "c"]
    assert said["S sets up a replacement: S → x → y → z → T"]["routes"] == ["replacement pending"]
    assert [(at["failed"], at["routes"]) for at in found["dragged"]] == [
        ([], ["main running"]),
        (["b"], ["replacement running"]),
        ([], ["main running"]),
    ]
    assert found["dragged"][-1]["told"] == []
    assert found["keyed"] == found["steps"][1]
    assert found["zoom"] == 2
    assert found["back"] == found["passed"]
    assert found["paused"] == [True, True]


def test_a_run_without_events_is_replayed_from_its_outages(browse, tmp_path):
    page = bare_page(rerouted(False), tmp_path)
    script = "return [0.01, 0.02, 0.03, 0.059].map((t) => (drag(t), [marked('failed'), routes()]));"
    assert browse(page, script) == [
        [[], ["main running"]],
        [["b"], ["main broken"]],
        [["b"], ["replacement running"]],
        [[], ["main running"]],
    ]
    assert "record_pairs: false" in words(page)


def test_cuts_crashes_and_refused_demands(undrawn, browse, tmp_path):
    page = report.write_run_report(results.troubled(), tmp_path)
    script = "drag(0.079); return [marked('cut'), marked('failed'), texts('#status')[0]];"
    status = "No working path is in use. Failed: a \N{EN DASH} b, y."
    assert browse(page, script) == [["a"], ["y"], status]
    assert results.troubled().demands[1]["reason"] in words(page)
    assert "refused" in words(page) and "never recovered" in words(page)


def test_one_demand_can_be_shown_alone_and_links_by_their_load(browse, tmp_path):
    result = results.crowded()
    found = browse(
        bare_page(result, tmp_path),
        """const shown = (line) => line.getBoundingClientRect().width;
           const now = () => ({ends: marked("end"), routes: routes().length,
                               said: texts("#events span"),
                               loads: all("#map .load").filter(shown).length});
           drag(0.015);
           const together = now();
           all("[data-demand='3']")[0].click();
           click("load");
           return {together, alone: now(), titles: texts("#map .load title")};""",
    )
    together, alone = found["together"], found["alone"]
    used = [link for link in result["links"] if link["use"]]
    assert (together["ends"], together["routes"], together["loads"]) == (
        list("ABCDEF"),
        5,
        len(used),
    )
    assert (alone["ends"], alone["routes"], alone["loads"]) == (["D", "F"], 1, 0)
    assert set(re.findall(r"\(demand (\d+)\)", " ".join(alone["said"]))) == {"3"}
    busiest = max(used, key=lambda link: link["use"])
    assert found["titles"][-1] == f"{busiest['a']} \N{EN DASH} {busiest['b']}: {busiest['use']:.1%}"


def test_the_worst_off_demand_is_found_and_the_view_follows_the_controls(browse, tmp_path):
    result = results.struck_twice()
    found = browse(
        bare_page(result, tmp_path),
        """const view = () => ({ends: marked("end"), clock: texts("#clock")[0],
                                shown: byId("demand").value, said: texts("#events span")});
           all("#demands thead th").at(-1).click();
           const first = texts("#demands tbody th")[0];
           all(".worst a")[0].click();
           drag(0.005);
           const worst = view(), width = getComputedStyle(all("#map .running")[0]).strokeWidth;
           const arrow = new KeyboardEvent("keydown",
                                           {key: "ArrowRight", bubbles: true, cancelable: true});
           byId("demand").dispatchEvent(arrow);
           const keyed = arrow.defaultPrevented && view().clock;
           all("#recoveries [data-time-s][data-demand='0']")[0].click();
           const row = view();
           // As a browser does on Back.
           [byId("demand").value, byId("time").value] = ["3", 0.04];
           [byId("load").checked, byId("remarks").checked] = [false, true];
           dispatchEvent(new Event("pageshow"));
           const back = {...view(), loaded: map.state.loaded, open: all("#demands.open").length};
           return {named: texts(".worst")[0], first, worst, width, keyed, row, back};""",
    )
    assert found["named"].startswith("Demand 1: C to D was out longest: 30 ms in 1 outage")
    assert found["first"] == "1: C to D"
    assert (found["worst"]["ends"], found["width"]) == (["C", "D"], "6px")
    own = " ".join(found["worst"]["said"])
    assert "The memory of D fails" in own and "B" not in own
    assert found["keyed"] == "0.020000 s"
    row, back = found["row"], found["back"]
    assert (row["shown"], row["ends"], row["clock"]) == ("0", ["A", "B"], "0.010000 s")
    assert (back["ends"], back["clock"]) == (["G", "H"], "0.040000 s")
    assert (back["loaded"], back["open"]) == (False, 1)


def test_a_long_route_is_told_in_full():
    names = "ABCDEFGHIJKLMN"
    result = results.simulate(scenario(paths(names), "AN", duration_s=0.001))
    assert replay.replay_of(result)["steps"][0]["text"].endswith(" → ".join(names))


@pytest.mark.parametrize("record_pairs", [True, False])
def test_paths_that_run_at_once_are_replayed_together(record_pairs, browse, tmp_path):
    page = bare_page(results.side_by_side(record_pairs), tmp_path)
    script = "return [0.01, 0.03, 0.079].map((time_s) => (drag(time_s), routes().sort()));"
    main, replacement = ["main running"], ["replacement running"]
    assert browse(page, script) == [
        main + 2 * replacement,
        main + replacement,
        main + 2 * replacement,
    ]
    assert "Lengths are scaled by 0.5" in words(page)


def test_an_empty_run_says_why(undrawn, tmp_path):
    result = results.empty()
    text = words(report.write_run_report(result, tmp_path))
    assert result.demands[0]["reason"] in text
    assert result["warnings"] and all(warning in text for warning in result["warnings"])


def test_the_page_names_the_engine_and_version_of_the_result_and_an_interruption(undrawn, tmp_path):
    run = results.interrupted()
    result = qm.Result({**run.to_dict(), "engine": "another", "version": "0.0.7"}, run.network)
    text = words(report.write_run_report(result, tmp_path))
    assert "netsquid-qmroute 0.0.7, engine: another" in text
    assert "The run was interrupted" in text and "of 30 s" in text


def test_a_long_replay_drops_notices_first_and_says_where_it_stops(monkeypatch):
    result = results.stormy()
    monkeypatch.setattr(steps, "MOST_STEPS", len(replay.replay_of(result)["steps"]) - 1)
    kinds = [step["kind"] for step in replay.replay_of(result)["steps"]]
    assert "notice_received" not in kinds and kinds.count("fault") == len(result.failures)
    monkeypatch.setattr(steps, "MOST_STEPS", 50)
    short = replay.replay_of(result)
    assert short["steps"][50]["kind"] == "cut_off"
    assert any("replay stops at" in note for note in short["notes"])


def test_a_folder_that_cannot_be_written_gets_a_clear_error(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(qm.InputError, match="taken: the report cannot be written"):
        report.write_run_report(rerouted(), tmp_path / "taken")
    assert (tmp_path / "taken").read_text() == "mine"
