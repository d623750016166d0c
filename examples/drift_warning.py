"""Warn of a drifting memory, and move the flow before the memory fails."""

from collections import deque
from dataclasses import dataclass

import netsquid_qmroute as qm
from netsquid_qmroute.protocols.strategies import Adaptive


@dataclass
class Drifting:
    """From a repeater to a source: shun me for this long."""

    for_s: float


class DriftWatch(qm.UserProtocol):
    """A repeater warns while 3 of its last 100 probes read wrong, and the source notes it."""

    def on_start(self):
        self.wrong, self.sources = deque(maxlen=100), set()

    def on_reading(self, reading):
        self.sources.update(path[0] for path in self.paths if self.node in path[1:-1])
        self.wrong.append(reading.probe is qm.Probe.WRONG)
        if self.wrong[-1] and sum(self.wrong) >= 3:
            for source in sorted(self.sources):
                self.send(source, Drifting(for_s=0.2))

    def on_message(self, sender, message):
        self.note(sender, self.now_s + message.for_s)


class Wary(Adaptive):
    """Takes a planned path that no warning is about, and otherwise does as ``adaptive``."""

    def decide(self, view):
        shunned = {node: end_s for node, end_s in view.notes.items() if end_s > view.now_s}
        safe = view.first_usable(path for path in view.plans if shunned.keys().isdisjoint(path))
        if shunned and safe:
            return qm.Use(safe, review_in_s=min(shunned.values()) - view.now_s)
        return super().decide(view)


links = [("A", "B", 40), ("B", "D", 40), ("A", "C", 42), ("C", "D", 42)]
scenario = {
    "network": {"links": [{"a": a, "b": b, "length_km": km} for a, b, km in links]},
    "duration_s": 0.6,
    "good_fidelity": 0.9,
    "demands": [{"source": "A", "target": "D"}],
    "failures": [
        {"node": "B", "kind": "degraded", "rate_per_s": 100, "at_s": 0.1, "repair_s": 0.3},
        {"node": "B", "at_s": 0.35, "repair_s": 0.05},
    ],
}

if __name__ == "__main__":
    result = qm.simulate(scenario, strategy=Wary, protocols=[DriftWatch])
    print("B drifts from 0.1 s, fails at 0.35 s and is sound again at 0.4 s.")
    for event in result.findings.events:
        if event.kind == "route_changed":
            print(f"{event.time_s:.3f} s: {' - '.join(event.details['path'])}")

    runs = qm.compare(scenario, 5, strategies=["adaptive", Wary], protocols=[DriftWatch], jobs=1)
    columns = {"good_pairs_per_s": 0, "mean_fidelity": 3, "damaged_pairs": 0, "availability": 3}
    print(qm.summarise_runs(runs)[["strategy", *columns]].round(columns).to_string(index=False))
