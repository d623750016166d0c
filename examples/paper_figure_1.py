"""The paper's Fig. 1, from a run: a stock of pairs, its loss, a bridge by the hubs, the return."""

import argparse
from itertools import pairwise
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

import netsquid_qmroute as qm
from netsquid_qmroute.network.generators import FIGURE_1_FAILING_NODE, figure_1

START_S, FAILURE_S, DOWN_S, END_S = 0.005, 0.015, 0.015, 0.045
# A panel shows which contacts held a pair in this time before its moment.
GLANCE_S = 0.002
LEVEL_COLOURS = {1: "#6b7785", 2: "#0072b2", 3: "#e07b00"}
HUB, FAILED, PATH = "#ffdd44", "#c1121f", "#c9ced6"


def run(seed=1):
    """A flow from A to B, through a failure of R3 and its repair."""
    scenario = {
        "network": figure_1(via=True),
        "seed": seed,
        "duration_s": END_S,
        "overlay": {"stock": 2},
        "routing": {"repair": "local"},
        "demands": [{"source": "A", "target": "B", "start_s": START_S}],
        "failures": [{"node": FIGURE_1_FAILING_NODE, "at_s": FAILURE_S, "repair_s": DOWN_S}],
    }
    return qm.simulate(scenario)


def loss_at_rest(result, node):
    """The record of a node's failure if it strikes the full stock, just before the flow starts."""
    failure = {"node": node, "at_s": 0.9 * START_S}
    changes = {"duration_s": 1.1 * START_S, "failures": [failure]}
    return qm.simulate({**result["scenario"], "network": result.network, **changes}).failures[0]


def holding(result, at_s):
    """The ends of the contacts that held a pair just before a time."""
    bins = result.table("holdings").query("@at_s - @GLANCE_S <= start_s and end_s <= @at_s")
    return {(row.a, row.b) for row in bins.itertuples() if row.held_share}


def count(number, noun):
    return f"{number} {noun}{'s' * (number != 1)}"


def destroyed(failure):
    pairs, contacts = failure["pairs_destroyed"], failure["contacts_destroyed"]
    return f"{count(pairs, 'pair')} and {count(contacts, 'contact')}"


def tell(result):
    """The story, a line for each step."""
    (demand,), (failure,) = result.demands, result.failures
    (outage,), node, hub = demand["outages"], failure["node"], result["hubs"][0]
    splice = next(event for event in result["events"] if event["kind"] == "spliced")
    main, bridge = (" > ".join(path) for path in (demand["main_path"], outage["path"]))
    used = {use["role"]: use for use in demand["paths"]}
    stocked = f"{len(holding(result, START_S))} of {len(result.network.links)}"
    steps = [
        (START_S, f"{stocked} contacts hold pairs. The flow starts on {main}."),
        (failure["at_s"], f"{node} fails, which destroys {destroyed(failure)}."),
        (splice["time_s"], f"{splice['node']} splices in a bridge: {bridge}."),
        (outage["end_s"], "Pairs arrive again."),
        (failure["repaired_s"], f"{node} is repaired."),
        (failure["reestablished_s"], "What it lost is re-established."),
        (outage["back_on_main_s"], "The flow is back on the main path."),
    ]
    # A failure that finds no pair in store leaves nothing to re-establish.
    lines = [f"{1e3 * at_s:4.1f} ms  {words}" for at_s, words in steps if at_s is not None]
    lines += [
        f"The {name} gave {used[role]['good']} pairs at fidelity {used[role]['mean_fidelity']:.2f}."
        for name, role in (("main path", "main"), ("bridge", "replacement"))
    ]
    ordinary, central = (destroyed(loss_at_rest(result, name)) for name in (node, hub))
    lines.append(f"With its stock unused, {node} would lose {ordinary}; the hub {hub}, {central}.")
    return "\n".join(lines)


def draw_overlay(axes, result, at_s, path, failed=None):
    """The contacts by level, dotted where empty. Those that span nodes arch over them."""
    network, held = result.network, holding(result, at_s)
    places = {name: node.drawing for name, node in network.nodes.items()}
    on_path = {frozenset(ends) for ends in pairwise(path)}
    for link in network.links:
        ends = link.a, link.b
        left, right = sorted(places[name] for name in ends)
        bend = 0.4 if left[1] == right[1] == 0 else -0.25 if left[1] == right[1] else 0
        arc = {"connectionstyle": f"arc3,rad={bend if link.via else 0}", "arrowstyle": "-"}
        if is_bold := frozenset(ends) in on_path:
            axes.add_patch(FancyArrowPatch(left, right, color=PATH, lw=9, zorder=0, **arc))
        look = {
            "color": FAILED if failed in ends else LEVEL_COLOURS[link.level],
            "linestyle": "-" if ends in held else ":",
            "linewidth": 2.4 if is_bold else 1.2,
        }
        axes.add_patch(FancyArrowPatch(left, right, **look, **arc))
    for name, place in places.items():
        fill = FAILED if name == failed else HUB if name in result["hubs"] else "white"
        disc = {"boxstyle": "circle,pad=0.25", "facecolor": fill, "linewidth": 0.8}
        ink = "white" if name == failed else "black"
        axes.text(*place, name.center(2), ha="center", va="center", size=8, c=ink, bbox=disc)
    axes.set(xlim=(-0.4, 9.4), ylim=(-0.6, 2.3), aspect="equal")
    axes.set_axis_off()


def draw(result):
    """The paper's two panels, and the pairs that arrive."""
    (demand,), (failure,) = result.demands, result.failures
    node, bridge = failure["node"], demand["outages"][0]["path"]
    figure = Figure(figsize=(8, 8.4), layout="constrained")
    before, during, rate = figure.subplots(3, height_ratios=(1, 1, 0.7))
    draw_overlay(before, result, START_S, demand["main_path"])
    before.set_title("(a) The stock, and a main path that keeps off the hubs", loc="left")
    draw_overlay(during, result, failure["repaired_s"], bridge, failed=node)
    during.set_title(f"(b) {node} is down, and the hubs bridge the gap", loc="left")
    qm.report.plot_rate(result, rate)
    keys = {f"level {level}": {"color": colour} for level, colour in LEVEL_COLOURS.items()}
    keys["holds no pair"] = {"color": LEVEL_COLOURS[1], "linestyle": ":"}
    keys["path"] = {"color": PATH, "linewidth": 7}
    for label, fill in (("hub", HUB), ("failed", FAILED)):
        keys[label] = {"linestyle": "", "marker": "o", "ms": 9, "mfc": fill, "mec": "black"}
    handles = [Line2D([], [], label=label, **look) for label, look in keys.items()]
    figure.get_layout_engine().set(rect=(0, 0, 1, 0.96))
    figure.legend(handles=handles, loc="upper center", ncols=7, frameon=False, fontsize=8.5)
    return figure


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="a file for the picture, such as figure-1.png")
    options = parser.parse_args(arguments)
    result = run()
    print(tell(result))
    if options.out:
        draw(result).savefig(options.out, dpi=100)


if __name__ == "__main__":
    main()
