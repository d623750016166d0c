"""Plug in a detection policy and a forwarding policy, and check them against the invariants."""

from collections import deque

import netsquid_qmroute as qm
from netsquid_qmroute.testing import DetectionPolicy, Policies, Probe


class TwoOfTwenty(DetectionPolicy):
    """Failed while the last probe was lost, or two of the last twenty read wrong."""

    def __init__(self):
        self.recent = deque(maxlen=20)

    def judge(self, probe):
        self.recent.append(probe)
        return probe is Probe.LOST or self.recent.count(Probe.WRONG) >= 2


def best_connected(view, target, target_position, excluded):
    """Forward to the target if it is a contact, otherwise to the contact with most contacts."""
    choices = [name for name in view.contacts if name not in excluded]
    if target in choices:
        return target
    return max(choices, key=lambda name: len(view.contacts[name].contacts), default=None)


scenario = {
    "network": "topohub:topozoo/Surfnet",
    "length_scale": 0.2,
    "duration_s": 0.1,
    "routing": {"strategy": "greedy"},
    "demands": [{"source": "Delft", "target": "Groningen"}],
    "check_invariants": True,
}
main = qm.RoutingService(scenario["network"]).plan("Delft", "Groningen").main
scenario["failures"] = [{"node": main[len(main) // 2], "kind": "degraded", "at_s": 0.02}]

own = Policies(forwarding=best_connected, detection=lambda name: TwoOfTwenty())
for name, policies in (("built-in", None), ("own", own)):
    result = qm.simulate(scenario, policies=policies)
    failure, demand = result.failures[0], result.demands[0]
    print(
        f"{name} policies: detected after {1e3 * (failure['detected_s'] - failure['at_s']):.1f} ms,"
        f" {demand['damaged']} damaged pairs, detour {' - '.join(demand['outages'][0]['path'])}"
    )
