import math
from itertools import product

import numpy as np
import pandas as pd
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute import report
from netsquid_qmroute.experiments.metrics import METRICS
from netsquid_qmroute.experiments.metrics.run_tables import summarise_runs
from netsquid_qmroute.experiments.require.bisection import Goal, Threshold, Trial
from netsquid_qmroute.report import summary_page
from tests.report.results import drawn, texts, words

STRATEGIES = ["adaptive", "greedy", "recompute", "none"]
# Three seeds at -1, 0 and +1 from the mean have this margin: t(0.975, 2) / sqrt(3).
MARGIN = 4.302653 / math.sqrt(3)


def made_up(vary, seeds=(-1, 0, 1)):
    """Runs in which every metric is 10 times the number of the point, from 1, plus the seed."""
    rows = [
        {**dict(zip(vary, point, strict=True)), "seed": seed}
        | {metric.name: 10.0 * number + seed for metric in METRICS}
        | {"error": None}
        for number, point in enumerate(product(*vary.values()), 1)
        for seed in seeds
    ]
    runs = pd.DataFrame(rows)
    runs.attrs = {"engine": "embedded", "version": "0.0.7"}
    return runs


def only(summary, *metrics):
    """Fewer metrics, for fewer figures."""
    others = [f"{metric.name}_low" for metric in METRICS if metric.name not in metrics]
    return summary.drop(columns=others)


def test_a_comparison_draws_each_mean_and_interval_on_its_strategy_s_row():
    ax = report.plot_comparison(summarise_runs(made_up({"strategy": STRATEGIES})))
    assert [label.get_text() for label in ax.get_yticklabels()] == STRATEGIES
    for row, (mean, bar) in enumerate(zip(drawn(ax, "mean"), drawn(ax, "interval"), strict=True)):
        centre = 10 * (row + 1)
        assert mean.get_xydata().tolist() == [[centre, row]]
        assert bar.get_segments()[0][:, 0] == pytest.approx([centre - MARGIN, centre + MARGIN])


def test_an_outage_stands_beside_its_floor_in_one_unit():
    runs = made_up({"strategy": STRATEGIES})
    runs["outage_s"] = np.repeat([0.002, 0.003, 0.004, 0.5], 3)
    runs["outage_floor_s"] = np.repeat([0.0009, 0.0009, 0.0009, np.nan], 3)
    runs["unfinished_outages"] = np.repeat([0, 0, 0, 1], 3)
    ax = report.plot_comparison(summarise_runs(runs), "outage_s")
    assert ax.get_xlabel().endswith("(ms)") and ax.get_xscale() == "log"
    assert drawn(ax, "floor")[0].get_xdata() == pytest.approx([0.9] * 3 + [np.nan], nan_ok=True)
    assert [text.get_text() for text in ax.texts] == ["2", "3", "4", "≥ 500"]


def test_a_sweep_puts_numbers_on_x_in_order_and_draws_a_line_for_each_other_value():
    runs = made_up({"routing.strategy": ["_a", "$b_{$"], "routing.z": [3, 1, 2]})
    ax = report.plot_sweep(summarise_runs(runs))
    first, second = (line.get_xydata().tolist() for line in drawn(ax, "mean"))
    assert (first, second) == ([[1, 20], [2, 30], [3, 10]], [[1, 50], [2, 60], [3, 40]])
    assert drawn(ax, "interval")[0].get_segments()[0][:, 1] == pytest.approx(
        [20 - MARGIN, 20 + MARGIN]
    )
    assert {"_a", "$b_{$", "routing.z"} <= set(texts(ax.figure))


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([None, 0.5], ["null", "0.5"]),
        ([True, False], ["true", "false"]),
        (['{"model": "t1_t2"}', "$x_{$"], ["model=t1_t2", "$x_{$"]),
    ],
)
def test_values_that_are_not_all_numbers_keep_their_order_and_their_means(values, labels):
    ax = report.plot_sweep(summarise_runs(made_up({"key": values})))
    assert set(labels) <= set(texts(ax.figure))
    assert [label.get_text() for label in ax.get_xticklabels()] == labels
    assert drawn(ax, "mean")[0].get_xydata().tolist() == [[0, 10], [1, 20]]


@pytest.mark.parametrize(
    ("values", "scale"),
    [([1e-4, 1e-3, 1e-2], "log"), ([1, 50, 100], "linear"), ([0, 1, 99], "linear")],
)
def test_only_values_spread_over_decades_get_a_logarithmic_axis(values, scale):
    assert report.plot_sweep(summarise_runs(made_up({"key": values}))).get_xscale() == scale


def test_an_undefined_metric_is_never_drawn_as_zero():
    runs = made_up({"key": [1, 2]}).assign(outage_s=np.nan, outage_floor_s=np.nan)
    summary = summarise_runs(runs)
    assert any("Undefined in" in t for t in texts(report.plot_sweep(summary, "outage_s").figure))
    assert texts(report.plot_comparison(summary, "outage_s").figure).count("no outage") == 2


def test_mistakes_are_named():
    runs = made_up({"routing.z": [1, 2]})
    with pytest.raises(qm.InputError, match="Did you mean 'outage_s'"):
        report.plot_comparison(summarise_runs(runs), "outage_ms")
    with pytest.raises(qm.InputError, match=r"Did you mean 'routing\.z'"):
        report.plot_sweep(summarise_runs(runs), x="routing.x")
    with pytest.raises(qm.InputError, match="summarise_runs"):
        report.plot_sweep(runs)


def test_a_comparison_s_page_in_the_browser(browse, tmp_path):
    runs = made_up({"strategy": STRATEGIES})
    runs.loc[9:, [metric.name for metric in METRICS]] = np.nan
    runs["error"] = [None] * 9 + ["<b id=injected>broke"] * 3
    summary = only(summarise_runs(runs), "good_pairs_per_s", "outage_s")
    page = report.write_comparison_report(runs, summary, {"network": "</pre>"}, tmp_path)
    found = browse(
        page,
        """return {rate: texts("#summary tbody tr:nth-child(2) td"), errors: texts("#failed td"),
                   headline: texts(".headline")[0], real: texts("#differences .real"),
                   differences_top: all("#differences")[0].getBoundingClientRect().top,
                   injected: all("#injected").length, scenario: texts("#scenario")[0],
                   widths: all("img").map((image) => image.naturalWidth)};""",
    )
    assert found["rate"] == ["10 ± 2.5", "20 ± 2.5", "30 ± 2.5", "failed"]
    assert found["headline"].startswith("In good pairs, recompute wins: it leads greedy by 10 ")
    assert found["real"][0] == "+10 ± 0 *" and found["differences_top"] < 600
    assert found["errors"] == ["<b id=injected>broke", "3", "strategy = none, seed = -1"]
    assert found["injected"] == 0 and "</pre>" in found["scenario"]
    assert len(found["widths"]) == 2 and min(found["widths"]) > 300
    assert "netsquid-qmroute 0.0.7, engine: embedded" in words(page)
    assert (tmp_path / "figures" / "outage_s.pdf").read_bytes().startswith(b"%PDF")


def test_every_metric_is_in_the_table_and_the_main_ones_have_figures(undrawn, tmp_path):
    runs = made_up({"routing.z": [1, 2]}, seeds=[0]).assign(good_pairs_per_s=[0.0, 5.0])
    runs["reason"], runs.attrs = ["It was <b>dark.", None], {}
    text = words(report.write_sweep_report(runs, summarise_runs(runs), ["routing.z"], {}, tmp_path))
    assert all(metric.definition in text for metric in METRICS)
    assert len(list((tmp_path / "figures").glob("*.pdf"))) == 13
    for remark in ("no interval", "1 of 2 runs a demand came to nothing", "engine: not recorded"):
        assert remark in text


def test_a_sweep_of_many_keys_shows_every_point_once(undrawn, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(report.files.Folder, "save", lambda _, name, figure: figures.append(figure))
    vary = {"a": [1, 2, 3, 4], "b": ["x", "y", "z"], "c": [None, "$"], "d": [0.1, 0.2]}
    runs = made_up(vary)
    summary = only(summarise_runs(runs), "good_pairs_per_s")
    report.write_sweep_report(runs, summary, list(vary), {}, tmp_path)
    (figure,) = figures
    means = [y for ax in figure.axes for line in drawn(ax, "mean") for y in line.get_ydata()]
    assert sorted(means) == list(range(10, 490, 10))
    assert len(figure.axes) > 1
    assert all(ax.get_ylim()[1] > 480 + MARGIN for ax in figure.axes)


def test_a_sweep_s_keys_stay_in_view_beside_the_last_metric(browse, undrawn, tmp_path, monkeypatch):
    monkeypatch.setattr(summary_page, "_PLOTTED", ())
    vary = {"hardware.memory": ['{"t1_s": 1, "t2_s": 1}', '{"t1_s": 1, "t2_s": 2}'], "b": [1, 2]}
    runs = made_up(vary)
    page = report.write_sweep_report(runs, summarise_runs(runs), vary, {}, tmp_path, ["outages"])
    found = browse(
        page,
        """const box = all("#every-metric")[0].parentNode;
           const keys = all("#every-metric tbody tr:first-child th");
           const places = () => keys.map((key) => Math.round(key.getBoundingClientRect().left));
           const before = places();
           box.scrollLeft = box.scrollWidth;
           return {before, after: places(), scrolled: box.scrollLeft,
                   headings: texts("#summary thead th"), names: texts("#summary tbody th")};""",
    )
    assert found["scrolled"] > 300 and found["after"] == found["before"]
    assert found["headings"] == ["hardware.memory", "b", "Runs", "Outages"]
    assert found["names"][::2] == ["t2_s=1", "t2_s=1", "t2_s=2", "t2_s=2"]


def test_a_difference_has_the_unit_of_its_means_and_the_labels_of_its_blocks():
    runs = made_up({"hardware": ['{"a": 1, "b": 1}', '{"a": 1, "b": 2}']})
    runs["outage_s"] = np.repeat([2.0, 2.00001], 3)
    means, gaps = (
        report.plot_comparison(table(runs), "outage_s")
        for table in (summarise_runs, qm.paired_differences)
    )
    assert "(ms)" in means.get_xlabel() and "(ms)" in gaps.get_xlabel()
    assert [text.get_text() for text in gaps.texts] == ["+0.01 *"]
    assert gaps.get_yticklabels()[0].get_text() == "b=2" and "minus b=1" in gaps.get_xlabel()


def test_a_requirement_is_warned_of_only_where_its_answer_lies(undrawn, tmp_path):
    runs = made_up({"key": [0.0, 0.123456, 1.0]})
    runs["reason"], runs.attrs["scenario"] = ["It was dark."] * 3 + [None] * 6, {}
    trials = tuple(Trial(value, 10.0 * n, 0, 99) for n, value in enumerate(runs["key"][::3], 1))
    goal, threshold = Goal("outage_s", ">=", 15), Threshold(0.123456, "at least", 0.0, 1.0)
    found = qm.Requirement("key", goal, (threshold,), trials, runs)
    text = words(report.write_requirement_report(found, tmp_path))
    assert "meets" in text and "It was dark." not in text + str(found.to_dict()["warnings"])
    assert [line.split()[-1] for line in str(found).splitlines()[4:7]] == ["no", "yes", "yes"]
    legend = {"physical floor", "goal: ≥ 15000", "at least 0.123456"}
    assert legend <= set(texts(report.plot_requirement(found).figure))
    always = qm.Requirement("key", Goal("outage_s", ">=", 1), (), trials, runs)
    assert "It was dark." in always.to_dict()["warnings"][0]
