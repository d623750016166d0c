"""Scenarios that take a few milliseconds, for tests that need many runs."""

import json
import math
import signal

from tests.scenarios import paths, scenario, two_paths

HOSTILE = ["<script>", "$x_{", "[bold]", "=1+1", "\x1b[31mred", "Zürich"]

# In ``brief``, this strategy never meets the failure, and this policy never notices it.
PLUGIN = """
import netsquid_qmroute as qm
from netsquid_qmroute.testing import DetectionPolicy

class Backwards(qm.Strategy):
    def plan(self, view):
        return view.plan()[::-1]

class Blind(DetectionPolicy):
    def judge(self, probe):
        return False

policies = qm.Policies(detection=lambda name: Blind())
"""
# The repeater b asks its sources to leave, and this strategy does.
DRAINING = """
import netsquid_qmroute as qm

class Leave:
    pass

class Drain(qm.UserProtocol):
    def __init__(self, at_s=0.001):
        self.at_s = at_s

    def on_start(self):
        if self.node == "b":
            self.call_later(self.at_s, lambda: [self.send(p[0], Leave()) for p in self.paths])

    def on_message(self, sender, message):
        self.note(sender, isinstance(message, Leave))

class Obliging(qm.Strategy):
    def decide(self, view):
        return qm.Use(view.plans[view.notes.get("b", False)])
"""
ORDER = """
from netsquid_qmroute.protocols.swap_orders import SwapOrder

class OneByOne(SwapOrder):
    def ranks(self, path):
        return range(len(path) - 2)
"""


def brief(**keys):
    """Two paths for 20 ms. The middle of the main one is down from 4 ms to 12 ms."""
    failures = [{"node": "b", "at_s": 0.004, "repair_s": 0.008}]
    return two_paths(**{"duration_s": 0.02, "failures": failures, **keys})


def with_island(**keys):
    """S reaches T by way of a, and cannot reach I."""
    return scenario(paths("SaT", "IJ"), "ST", duration_s=0.01, **keys)


def hostile():
    """A ring whose names are markup, formulas and terminal codes."""
    demand = {"source": HOSTILE[0], "target": HOSTILE[3]}
    failures = [
        {"node": name, "at_s": 0.004, "repair_s": 0.004} for name in HOSTILE[1:2] + HOSTILE[4:5]
    ]
    return scenario(paths([*HOSTILE, HOSTILE[0]]), demand, duration_s=0.02, failures=failures)


def written(path, document):
    path.write_text(json.dumps(document))
    return str(path)


def contents(folder):
    """Every file under a folder, with what tells a rewritten file from an untouched one."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {
        path: (path.read_bytes(), path.stat().st_ino, path.stat().st_mtime_ns) for path in files
    }


def figures(row, names):
    """These columns of a table's row, with None for what is undefined, as ``measure`` has it."""
    return {name: None if math.isnan(row[name]) else row[name] for name in names}


def workers_of(process):
    """A psutil process's workers, without the helpers that loky starts beside them."""
    return [child for child in process.children() if "--pipe" in child.cmdline()]


def ctrl_c_after(count):
    """A progress callback that presses Ctrl-C."""

    def progress(done, total):
        if done == count:
            signal.raise_signal(signal.SIGINT)

    return progress
