"""Pairs per CPU second on repeater chains: this package, SimQN and SeQUeNCe, back to back.

Usage: python benchmarks/against_peers.py PYTHON_WITH_THE_PEERS
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean

from chains import HARDWARE, chain_scenario

import netsquid_qmroute as qm

PEERS = Path(__file__).parent / "peers"
ROUNDS = 9
# SeQUeNCe's coherence time T depolarises at 4 / (3 T).
SEQUENCE_COHERENCE = str(4 / 3)


def ours(nodes, seed):
    """Timed from the scenario to the result, where the peers time their event loop alone."""
    scenario = chain_scenario(nodes, duration_s=4.0, seed=seed)
    began_s = time.process_time()
    (demand,) = qm.simulate(scenario).demands
    return demand["delivered"] / (time.process_time() - began_s), demand["mean_fidelity"]


def peer(python, script, nodes, seed, *options):
    command = [python, PEERS / script, "--nodes", str(nodes), "--seed", str(seed), *options]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    found = json.loads(output.splitlines()[-1])
    return found["pairs"] / found["cpu_s"], found["mean_fidelity"]


def agree_on_fidelity(python):
    """With perfect memories the order of swaps cannot matter, so the two models are the same."""
    print("\n| Nodes | Link fidelity | Ours | SeQUeNCe |\n| --- | --- | --- | --- |")
    for nodes, link_fidelity in ((5, 0.99), (9, 0.9)):
        hardware = {**HARDWARE, "link_fidelity": link_fidelity, "memory": {"rate_per_s": 0}}
        scenario = chain_scenario(nodes, duration_s=0.02, hardware=hardware)
        found = qm.simulate(scenario).demands[0]["mean_fidelity"]
        options = "--coherence", "1e9", "--seconds", "0.02", "--fidelity", str(link_fidelity)
        _, theirs = peer(python, "sequence_chain.py", nodes, 1, *options)
        print(f"| {nodes} | {link_fidelity} | {found:.6f} | {theirs:.6f} |")
        if abs(found - theirs) > 1e-6:
            sys.exit("The fidelities disagree.")


def compare_speeds(python):
    ours(3, seed=0)
    print("| Nodes | Simulator | Pairs per CPU second | Ours, times that | Mean fidelity |")
    print("| --- | --- | --- | --- | --- |")
    for nodes in (5, 9):
        rounds = [
            {
                "netsquid-qmroute": ours(nodes, seed),
                "SimQN 0.2.3": peer(python, "simqn_chain.py", nodes, seed),
                "SeQUeNCe 1.3.1": peer(
                    python, "sequence_chain.py", nodes, seed, "--coherence", SEQUENCE_COHERENCE
                ),
            }
            for seed in range(1, ROUNDS + 1)
        ]
        # Other work on a machine can only slow a run, so the fastest is the steadiest figure.
        speeds = {name: max(found[name][0] for found in rounds) for name in rounds[0]}
        for name, speed in speeds.items():
            ratio = speeds["netsquid-qmroute"] / speed
            fidelity = fmean(found[name][1] for found in rounds)
            print(f"| {nodes} | {name} | {speed:,.0f} | {ratio:.1f} | {fidelity:.4f} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    compare_speeds(sys.argv[1])
    agree_on_fidelity(sys.argv[1])
