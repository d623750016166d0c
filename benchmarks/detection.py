"""Prints the tables of docs/detection.md and docs/evidence.md, and draws the plot of delays.

Usage: python benchmarks/detection.py [IMAGE]
"""

import sys
import warnings
from pathlib import Path
from statistics import fmean

import numpy as np
from chains import chain_scenario
from matplotlib.figure import Figure

import netsquid_qmroute as qm
from netsquid_qmroute.physics import Depolarising
from netsquid_qmroute.protocols.detection.tuning import tune
from netsquid_qmroute.protocols.settings import DetectionSettings

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "detection-delay.png"
RULES = {"consecutive": "#e69f00", "cusum": "#0072b2"}
HEALTHY_PER_S, DEGRADED_PER_S = 1.0, 300.0
PROBE_S = 1e-3
RUNS = 400


def tuned(rate_per_s=HEALTHY_PER_S, **settings):
    return tune(DetectionSettings(**settings), Depolarising(rate_per_s))


def simulated_probes(**detection):
    """The mean delay over whole simulations, in probe intervals."""
    failure = {"node": "c0n1", "at_s": 0.1, "kind": "degraded", "rate_per_s": DEGRADED_PER_S}
    lasting_s = 15 * tuned(**detection).detection_s(DEGRADED_PER_S)
    keys = {"failures": [failure], "detection": detection, "duration_s": 0.1 + lasting_s}
    scenario = chain_scenario(3, **keys)
    scenario["demands"][0]["pairs"] = 1
    scenario = qm.load_scenario(scenario)
    found = (qm.simulate(scenario, seed=seed).failures[0] for seed in range(RUNS))
    return fmean(each["detected_s"] - each["at_s"] for each in found) / PROBE_S


def plot(path):
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    ax = figure.subplots()
    for rule, colour in RULES.items():
        tunings = [tuned(rule=rule, false_alarms_per_s=r) for r in np.geomspace(1, 1e-13, 120)]
        alarms = [1 / tuning.detection_s(HEALTHY_PER_S) for tuning in tunings]
        probes = [tuning.detection_s(DEGRADED_PER_S) / PROBE_S for tuning in tunings]
        ax.loglog(alarms, probes, ".-", color=colour, markersize=4, label=f"{rule}, exact")
        default = 1 / tuned(rule=rule).detection_s(HEALTHY_PER_S)
        simulated = simulated_probes(rule=rule)
        label = f"{rule} at its defaults, simulated"
        ax.plot(default, simulated, "o", color=colour, fillstyle="none", markersize=10, label=label)
        print(f"{rule}: {simulated:.0f} probes in {RUNS} runs, at {default:.2g} false alarms/s")
    ax.set(xlabel="False alarms per second of a healthy node", ylabel="Mean probes until the alarm")
    ax.set_title("A memory degrades from 1/s to 300/s, with a probe each 1 ms", fontsize=10)
    ax.grid(color="#e6eaee")
    ax.legend(frameon=False)
    figure.savefig(path, dpi=130)


def print_settings():
    print(
        "\n| Coherence time | `probe_interval_s` | `wrong_in_a_row` | `good_in_a_row` "
        "| Time lost to false alarms |\n| --- | --- | --- | --- | --- |"
    )
    for coherence_s in (1, 0.1, 0.01, 1e-3, 1e-4, 1e-5):
        tuning = tuned(1 / coherence_s)
        print(
            f"| {coherence_s:g} s | {tuning.probe_interval_s:g} | {tuning.alarm.threshold} "
            f"| {tuning.good_in_a_row} | {tuning.false_alarm_cost():.0e} |"
        )


def print_degradations():
    print("\n| Degraded to | Rule | Noticed after | Wrongly trusted again after |")
    print("| --- | --- | --- | --- |")
    for rate_per_s in (30, 100, 300, 10_000):
        for rule in RULES:
            tuning = tuned(rule=rule)
            times_s = tuning.detection_s(rate_per_s), tuning.restoration_s(rate_per_s)
            print(f"| {rate_per_s}/s | `{rule}` | {times_s[0]:.3g} s | {times_s[1]:.3g} s |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", qm.QmrouteWarning)
    plot(sys.argv[1] if len(sys.argv) > 1 else IMAGE)
    print_settings()
    print_degradations()
