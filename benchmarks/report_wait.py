"""The CPU time of ``qmroute run --out`` with and without figures, over that of 0.2.0 with them.

Each is the least of three whole processes, taken in turn.
"""

import json
import random
import tempfile
from pathlib import Path

from release import TODAY, cpu_seconds, released_tree

import netsquid_qmroute as qm

REPEATS = 3
EXAMPLES = ("two_paths.yaml", "surfnet.yaml", "surfnet_random_failures.yaml")
SURFNET = "topohub:topozoo/Surfnet"


def many_demands():
    """A run in which the simulation, and not the report, takes most of the time."""
    nodes, draw = sorted(qm.load_network(SURFNET).nodes), random.Random(1)
    ends = [draw.sample(nodes, 2) for _ in range(30)]
    return {
        "network": SURFNET,
        "length_scale": 0.4,
        "duration_s": 0.3,
        "demands": [{"source": source, "target": target} for source, target in ends],
        "failures": [
            {"node": "Zwolle", "at_s": 0.08, "repair_s": 0.08},
            {"node": "Nijmegen", "at_s": 0.19, "repair_s": 0.05},
        ],
    }


def times_s(scenario, release, out):
    """Those of the release, of today's code, and of today's without figures."""
    run = ["-m", "netsquid_qmroute", "run", scenario, "--out", out]
    ways = [(run, release), (run, TODAY), ([*run, "--no-figures"], TODAY)]
    rounds = [[cpu_seconds(*way) for way in ways] for _ in range(REPEATS)]
    return [min(of_one_way) for of_one_way in zip(*rounds, strict=True)]


def main():
    print("| Scenario | 0.2.0 | With figures | Ratio | `--no-figures` | Ratio |")
    print("| --- | --- | --- | --- | --- | --- |")
    with released_tree() as release, tempfile.TemporaryDirectory() as folder:
        many = Path(folder, "many.json")
        many.write_text(json.dumps(many_demands()))
        scenarios = {f"`{name}`": release / "examples" / name for name in EXAMPLES}
        for name, scenario in {**scenarios, "30 demands on Surfnet": many}.items():
            then_s, *now = times_s(scenario, release, Path(folder, "out"))
            cells = (f"{now_s:.1f} s | {now_s / then_s:.2f}" for now_s in now)
            print(f"| {name} | {then_s:.1f} s | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
