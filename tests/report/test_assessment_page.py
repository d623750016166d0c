"""The map and the page of an assessment."""

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.report.network_map.layout import layout_of
from tests.experiments.assess.test_assess import bridge
from tests.experiments.small import HOSTILE, hostile
from tests.scenarios import paths, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


def test_the_map_shows_each_loss_at_its_part():
    found = qm.assess(bridge())
    ax, layout = qm.report.plot_assessment(found), layout_of(found.network)
    drawn = {artist.get_gid(): artist for artist in ax.collections}
    lost = found.table().set_index("part")["lost_per_s"]
    assert drawn["losses"].get_array().tolist() == [lost["a"], lost["m"]]
    assert drawn["losses"].get_offsets().tolist() == [
        layout.points[layout.rows[name]].tolist() for name in "am"
    ]
    assert drawn["links"].get_array().tolist() == [lost["S - a"], lost["a - m"], lost["T - m"]]


def test_no_mark_covers_the_colour_of_a_loss():
    ax = qm.report.plot_assessment(qm.assess(bridge()))
    height = {artist.get_gid(): artist.get_zorder() for artist in (*ax.collections, *ax.lines)}
    assert height["upgrades"] < height["links"] and height["ends"] < height["losses"]


def test_the_map_closes_in_on_the_part_that_the_demands_use():
    found = qm.assess(scenario(paths("SaTbcdefghijk"), "ST"))
    ax, layout = qm.report.plot_assessment(found), layout_of(found.network)
    ax.apply_aspect()
    seen = {name for name, row in layout.rows.items() if ax.viewLim.contains(*layout.points[row])}
    assert set("SaT") <= seen and "k" not in seen


def test_a_map_with_nothing_to_lose():
    found = qm.assess(bridge({"source": "S", "target": "T", "min_fidelity": 0.9999}))
    assert qm.report.plot_assessment(found).figure._repr_png_()


def test_names_stay_text_in_the_page_and_the_table(tmp_path):
    risks = {"$x_{<b>": {"nodes": HOSTILE[1:2] + HOSTILE[4:5]}}
    found = qm.assess({**hostile(), "risks": risks}, out=tmp_path)
    page = qm.report.write_assessment_report(found, tmp_path).read_text(encoding="utf-8")
    assert "risk $x_{&lt;b&gt; hurts most" in page
    shown = page.partition("</main>")[0] + found._repr_html_()
    assert not any(text in shown for text in ("<script>", "\x1b"))
    assert "\n'=1+1" in (tmp_path / "results.csv").read_text(encoding="utf-8")
    assert {"map.pdf", "losses.pdf"} <= {path.name for path in (tmp_path / "figures").iterdir()}
