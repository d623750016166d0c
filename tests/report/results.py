"""Small runs for the tests of figures and pages. Each is simulated once."""

import re
import signal
import warnings
from functools import cache
from html import unescape

from matplotlib.text import Text

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.run import Interrupted
from tests.scenarios import paths, scenario, two_paths

AWKWARD_MAIN = ("<script>", "$x_{", "</script><b id=injected>", "_[bold] $1$", "=1+1")
AWKWARD_OTHER = ("<script>", "Αθήνα", "東京", "{{ 7*7 }} <!--\x1b", "\\$", "=1+1")
FAILURE = {"node": "b", "at_s": 0.02, "repair_s": 0.02}


def simulate(settings, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qm.QmrouteWarning)
        return qm.simulate(settings, **options)


@cache
def rerouted(record_pairs=True):
    """S to T moves from a, b, c to x, y, z for 20 ms of 60."""
    return simulate(two_paths(duration_s=0.06, failures=[FAILURE], record_pairs=record_pairs))


@cache
def awkward():
    """Names that mean something to HTML, TeX, Jinja or a spreadsheet."""
    demand = {"source": AWKWARD_MAIN[0], "target": AWKWARD_MAIN[-1]}
    failures = [{**FAILURE, "node": name} for name in AWKWARD_MAIN[1:3]]
    network = paths(AWKWARD_MAIN, AWKWARD_OTHER)
    return simulate(scenario(network, demand, duration_s=0.05, failures=failures))


@cache
def troubled():
    """Two demands, one with no route, a link that is cut for good, and a crash."""
    failures = [{"link": ["a", "b"], "at_s": 0.01}, {"node": "y", "at_s": 0.06, "kind": "crash"}]
    network = paths("SabcT", "SxyzT", "PQ")
    return simulate(scenario(network, "ST", "SP", duration_s=0.08, failures=failures))


@cache
def empty():
    """A link of 900 km, over which no pair arrives."""
    hardware = {"link_success": None, "attempt_period_s": None}
    return simulate(scenario(paths("ST", km=900), "ST", hardware=hardware))


@cache
def stormy():
    """Hundreds of failures."""
    storm = [{"mtbf_s": 0.006, "mttr_s": 0.0005}]
    detection = {"probe_interval_s": 2e-4, "good_in_a_row": 1}
    return simulate(two_paths(duration_s=0.25, random_failures=storm, detection=detection))


@cache
def interrupted():
    """Ctrl-C soon after the failure."""

    def interrupt(event):
        if event.kind == "fault":
            signal.raise_signal(signal.SIGINT)

    try:
        simulate(two_paths(duration_s=30.0, failures=[FAILURE]), observers=[interrupt])
    except Interrupted as interruption:
        return interruption.result
    raise AssertionError("the run was not interrupted")


@cache
def crowded():
    """Five demands round a ring, one of which meets a failure."""
    demands = "AC", "BD", "CE", "DF", "AB"
    failures = [{"link": ["E", "F"], "at_s": 0.02}]
    return simulate(scenario(paths("ABCDEFGA"), *demands, duration_s=0.06, failures=failures))


@cache
def struck_twice():
    """Four demands that share nothing. The first is out for a while, and the second for good."""
    failures = [{"node": "B", "at_s": 0.01, "repair_s": 0.005}, {"node": "D", "at_s": 0.02}]
    ends = "AB", "CD", "EF", "GH"
    return simulate(scenario(paths(*ends), *ends, duration_s=0.05, failures=failures))


@cache
def side_by_side(record_pairs=True):
    """Three paths at once, of which one fails."""
    keys = {
        "routing": {"strategy": "multipath", "z": 3},
        "failures": [FAILURE],
        "length_scale": 0.5,
        "record_pairs": record_pairs,
    }
    return simulate(scenario(paths("SaT", "SbT", "ScT"), "ST", duration_s=0.08, **keys))


def drawn(ax, name):
    """The artists of a plot that have this name."""
    return [artist for artist in ax.get_children() if artist.get_gid() == name]


def texts(figure):
    """All the text that a figure shows, on one line each, once it has been laid out."""
    figure.draw_without_rendering()
    shown = (text for text in figure.findobj(Text) if text.get_visible())
    return [" ".join(text.get_text().split()) for text in shown]


def words(page):
    """What a reader sees of a page, without its scripts."""
    html = re.sub(r"<(script|style)\b.*?</\1>", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())
