"""Run a scenario with the invariant checker on, and read its result."""

import warnings
from itertools import groupby, pairwise

import netsquid_qmroute as qm


def run(scenario, engine="embedded", **plugins):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qm.QmrouteWarning)
        return qm.simulate({"check_invariants": True, **scenario}, engine, **plugins)


def pairs_of(result, demand=0, after_s=0.0, before_s=float("inf")):
    return [p for p in result.demands[demand]["pairs"] if after_s <= p["time_s"] < before_s]


def routes_of(result, demand=0):
    """The paths that the source took, in order, as strings."""
    changes = (
        e for e in result["events"] if e["kind"] == "route_changed" and e["demand"] == demand
    )
    return [path for path, _ in groupby("".join(event["path"]) for event in changes)]


def longest_gap_s(result, after_s=0.0):
    """The longest time without a good pair, up to the end of the run."""
    times = [pair["time_s"] for pair in pairs_of(result, after_s=after_s) if pair["good"]]
    return max(b - a for a, b in pairwise([after_s, *times, result["simulated_s"]]))


def events_of(result, kind):
    return [event for event in result["events"] if event["kind"] == kind]
