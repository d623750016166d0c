import io
import subprocess
import sys
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import netsquid_qmroute as qm
from netsquid_qmroute import report
from netsquid_qmroute.experiments.metrics import measure
from netsquid_qmroute.report import style, wording
from netsquid_qmroute.report.charts import timelines
from tests.report import results
from tests.report.results import drawn, rerouted, texts
from tests.scenarios import chain, paths, scenario

# Machado, Oliveira and Fernandes' matrices for full protanopia and deuteranopia, on linear RGB.
COLOUR_BLINDNESS = [
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
]


def pairs_under(ax, name):
    """The area of one layer of the rate plot."""
    total = 0.0
    for layer in drawn(ax, name):
        values, edges, baseline = layer.get_data()
        total += ((values - (0 if baseline is None else baseline)) * np.diff(edges)).sum()
    return total


@pytest.mark.parametrize("run", [rerouted, results.interrupted, results.stormy])
def test_the_area_under_the_rate_is_the_pairs_of_each_path(run):
    (demand,), ax = run().demands, report.plot_rate(run())
    on_main = sum(pair["good"] and pair["path"] == demand["main_path"] for pair in demand["pairs"])
    assert pairs_under(ax, "main path") == pytest.approx(on_main)
    assert pairs_under(ax, "replacement") == pytest.approx(demand["good"] - on_main)
    assert pairs_under(ax, "not good") == pytest.approx(demand["delivered"] - demand["good"])
    assert ax.get_xlim() == (0, run()["simulated_s"])


def test_the_timeline_alone_gives_the_same_rate_and_fidelity_as_the_pairs():
    assert pairs_under(report.plot_rate(rerouted(False)), "good pairs") == pytest.approx(
        rerouted().demands[0]["good"]
    )
    means, edges_s, _ = drawn(report.plot_fidelity(rerouted(False)), "mean")[0].get_data()
    pairs = rerouted().pairs()
    expected = pairs.groupby(np.digitize(pairs["time_s"], edges_s) - 1)["fidelity"].mean()
    assert means[expected.index] == pytest.approx(expected.to_numpy(), abs=1e-3)
    assert np.isnan(np.delete(means, expected.index)).all()


def test_an_interrupted_timeline_is_not_stretched_to_whole_bins():
    data = results.interrupted().to_dict()
    data["demands"] = [{**data["demands"][0], "pairs": []}]
    ax = report.plot_rate(qm.Result(data, results.interrupted().network))
    assert drawn(ax, "good pairs")[0].get_data().edges[-1] == data["simulated_s"]
    assert pairs_under(ax, "good pairs") == pytest.approx(data["demands"][0]["good"])


def test_the_written_means_are_those_before_during_and_after_the_failure():
    times_s = rerouted().pairs()["time_s"]
    counts = [times_s.between(start, start + 0.02, "left").sum() for start in (0, 0.02, 0.04)]
    written = [text for text in texts(report.plot_rate(rerouted()).figure) if "mean" in text]
    assert written == [f"mean {count / 0.02:,.0f}/s" for count in counts]


def test_every_pair_has_a_dot_and_damaged_ones_stand_out():
    (demand,), ax = results.stormy().demands, report.plot_fidelity(results.stormy())
    dots = [line.get_xydata() for name in ("main", "replacement") for line in drawn(ax, name)]
    intact = [[p["time_s"], p["fidelity"]] for p in demand["pairs"] if not p["damaged"]]
    assert sorted(np.vstack(dots).tolist()) == sorted(intact)
    assert len(drawn(ax, "damaged")[0].get_xdata()) == demand["damaged"] > 0


def test_a_few_demands_get_a_line_each_and_many_are_added_up():
    ends = ["AB", "CD", "EF", "GH", "IJ", "KL", "MN"]
    few = results.simulate(scenario(paths(*ends), *ends[:2], duration_s=0.01))
    assert pairs_under(report.plot_rate(few), "1: C to D") == pytest.approx(few.demands[1]["good"])
    many = results.simulate(scenario(paths(*ends), *ends, duration_s=0.01))
    good = [demand["good"] for demand in many.demands]
    assert pairs_under(report.plot_rate(many), "main path") == pytest.approx(sum(good))
    assert pairs_under(report.plot_rate(many, demand=3), "main path") == pytest.approx(good[3])
    with pytest.raises(qm.InputError, match="7 demands, counting from 0"):
        report.plot_rate(many, demand=7)


def test_a_recovery_s_stages_end_when_the_result_says():
    result, ax = rerouted(), report.plot_recoveries(rerouted())
    (outage,) = result.demands[0]["outages"]
    ends_s = {
        "until detected": result.failures[0]["detected_s"],
        "until the source is told": outage["source_told_s"],
        "until a good pair": outage["end_s"],
    }
    assert ax.get_xlabel().endswith("(ms)")
    for stage, end_s in ends_s.items():
        (bar,) = drawn(ax, stage)[0].get_paths()
        assert bar.get_extents().x1 == pytest.approx((end_s - 0.02) * 1e3)
    floor_ms = measure(result)["outage_floor_s"] * 1e3
    assert drawn(ax, "floor")[0].get_xdata() == pytest.approx([floor_ms])
    physical_ms = measure(result)["physical_floor_s"] * 1e3
    assert drawn(ax, "physical floor")[0].get_xdata() == pytest.approx([physical_ms])


def test_paths_that_run_at_once_are_stacked_and_a_scale_is_on_the_axis():
    (demand,), ax = results.side_by_side().demands, report.plot_rate(results.side_by_side())
    good = {tuple(path["path"]): path["good"] for path in demand["paths"]}
    planned = demand["main_path"], *demand["replacement_paths"]
    areas = [pairs_under(ax, name) for name in ("main path", "replacement 1", "replacement 2")]
    assert areas == pytest.approx([good[tuple(path)] for path in planned])
    assert "length_scale 0.5" in ax.get_ylabel()


def test_links_are_coloured_by_their_use():
    (lines,) = drawn(report.plot_load(results.crowded()), "load")
    uses = sorted(100 * link["use"] for link in results.crowded()["links"] if link["use"])
    assert list(lines.get_array()) == pytest.approx(uses)
    assert lines.get_clim() == (0, 100)


@pytest.mark.parametrize("plot", ["plot_map", "plot_load", "plot_rate", "plot_recoveries"])
def test_a_notebook_shows_a_plot_by_itself(plot):
    assert getattr(qm.report, plot)(rerouted())._repr_png_().startswith(b"\x89PNG")


def test_an_outage_that_never_ends_is_shown_as_a_lower_bound():
    shown = texts(report.plot_recoveries(results.troubled()).figure)
    assert {"over 20 ms", "never recovered"} <= set(shown)


def test_hundreds_of_failures_still_give_every_outage_a_row():
    result = results.stormy()
    rows = {
        round(bar.get_extents().intervaly.mean())
        for stage in report.plot_recoveries(result).collections
        for bar in stage.get_paths()
    }
    assert len(result.failures) > 150
    assert rows == set(range(len(result.demands[0]["outages"])))


def test_bars_too_many_to_name_are_grouped_by_demand(monkeypatch):
    monkeypatch.setattr(timelines, "_MOST_NAMED_ROWS", 1)
    ax = report.plot_recoveries(results.struck_twice())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["demand 0", "demand 1"]
    monkeypatch.setattr(timelines, "_MOST_DEMAND_NAMES", 1)
    ax = report.plot_recoveries(results.struck_twice())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["demands 0 to 1"]


def test_the_picture_tells_the_story_and_its_origin():
    (outage,) = rerouted().demands[0]["outages"]
    stop_ms = (outage["end_s"] - outage["start_s"]) * 1e3
    assert {
        f"The memory of b fails at 0.02 s, and good pairs stop for {stop_ms:.4g} ms.",
        f"netsquid-qmroute {qm.__version__}, engine: embedded",
    } <= set(texts(report.run_figure(rerouted())))


def test_an_empty_run_shows_its_reason_and_no_zero():
    figure = report.run_figure(results.empty())
    assert any("900 km" in text and "length_scale" in text for text in texts(figure))
    assert [len(ax.get_yticks()) for ax in figure.axes[1:]] == [0, 0]


@pytest.mark.filterwarnings("ignore:Glyph")
def test_names_are_not_read_as_tex():
    picture = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        report.plot_map(results.awkward()).figure.savefig(picture, format="svg")
    for name in ("$x_{", "_[bold] $1$", "\\$", "&lt;script&gt;", "東京", "=1+1"):
        assert f">{name}</text>" in picture.getvalue()
    assert "\x1b" not in picture.getvalue()


@pytest.mark.parametrize(
    "plot", [report.plot_map, report.plot_rate, report.plot_fidelity, report.plot_recoveries]
)
def test_a_plot_keeps_to_the_axes_it_is_given(plot):
    figure = Figure()
    mine, other = figure.subplots(2)
    assert plot(rerouted(), mine) is mine
    assert mine.has_data() and not other.has_data() and len(figure.axes) == 2


def test_the_user_s_settings_neither_change_nor_spoil_the_picture():
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = matplotlib.rcParams.copy()
        figure = report.run_figure(rerouted())
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert figure.axes[1].yaxis.label.get_fontsize() == 9
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_pyplot_is_never_imported():
    script = (
        "import sys, netsquid_qmroute as qm;"
        "qm.report.plot_network({'links': [{'a': 'A', 'b': 'B'}]})._repr_png_();"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("matrix", COLOUR_BLINDNESS)
def test_colour_blind_readers_can_tell_the_paths_and_failures_apart(matrix):
    colours = np.array([to_rgb(c) for c in (*style.ROLE_COLOURS.values(), style.FAILURE)])
    seen = np.clip(colours**2.2 @ np.transpose(matrix), 0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 0.25


@pytest.mark.parametrize(
    ("time_s", "text"),
    [(0.0137, "13.7 ms"), (0.0009999, "1 ms"), (3e-4, "300 µs"), (0, "0 s"), (1234.5, "1,234 s")],
)
def test_durations(time_s, text):
    assert wording.duration(time_s).split() == text.split()


def test_latency_shows_what_a_failure_does_even_without_the_rows():
    stream = {"source": "A", "target": "B", "pairs": 1, "arrivals_per_s": 800}
    failure = {"node": "B", "at_s": 0.1, "repair_s": 0.05}
    keys = {"duration_s": 0.3, "record_pairs": False, "failures": [failure]}
    ax = report.plot_latency(qm.simulate(scenario(chain(10), stream, **keys)))
    times_s, means_ms = next(line for line in ax.lines if line.get_gid() == "mean").get_data()
    during = (times_s > 0.102) & (times_s < 0.12)
    assert means_ms[times_s < 0.095].max() < 3
    assert min(means_ms[during] - 1e3 * (0.15 - times_s[during])) > 0
    assert "B is down" in [text.get_text() for text in ax.texts]
