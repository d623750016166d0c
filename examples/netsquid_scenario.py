"""Run one scenario on both engines. The NetSquid engine builds its own nodes and channels."""

from itertools import pairwise

import netsquid_qmroute as qm

routes = [["Alice", "North", "Bob"], ["Alice", "South1", "South2", "Bob"]]
links = [{"a": a, "b": b, "length_km": 15} for route in routes for a, b in pairwise(route)]
scenario = {
    "network": {"links": links},
    "duration_s": 0.06,
    "hardware": {"memories_per_link": 2},
    "demands": [{"source": "Alice", "target": "Bob"}],
    "failures": [{"node": "North", "at_s": 0.02, "repair_s": 0.02}],
}

for engine in ("embedded", "netsquid"):
    demand = qm.simulate(scenario, engine=engine).demands[0]
    outage = demand["outages"][0]
    print(
        f"{engine:>8}: {demand['delivered']} pairs of mean fidelity {demand['mean_fidelity']:.6f}, "
        f"resumed after {(outage['end_s'] - outage['start_s']) * 1e3:.3f} ms"
    )
