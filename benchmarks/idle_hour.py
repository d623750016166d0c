"""The CPU time of an hour of slow hardware on faulty classical channels, over that of 0.2.0."""

import json

from release import TODAY, cpu_seconds, released_tree
from scaling import HALF_OF_IT, HOUR

RUN = "import json, sys, netsquid_qmroute as qm; qm.simulate(json.loads(sys.argv[1]))"
CASES = {
    "1% loss": ({"loss": 0.01}, []),
    "Jitter of 0.1 ms": ({"jitter_s": 1e-4}, []),
    "10% loss and 5 ms jitter; a repeater fails": ({"loss": 0.1, "jitter_s": 5e-3}, ["A"]),
    "1% loss; both repeaters fail": ({"loss": 0.01}, ["A", "B"]),
}


def main():
    print("| Channels | CPU time | That of 0.2.0 | Ratio |\n| --- | --- | --- | --- |")
    with released_tree() as release:
        for name, (classical, failed) in CASES.items():
            failures = [{"node": node, **HALF_OF_IT} for node in failed]
            scenario = json.dumps({**HOUR, "classical": classical, "failures": failures})
            arguments = ["-W", "ignore", "-c", RUN, scenario]
            now_s, then_s = (cpu_seconds(arguments, tree) for tree in (TODAY, release))
            print(f"| {name} | {now_s:.1f} s | {then_s:.0f} s | {now_s / then_s:.3f} |")


if __name__ == "__main__":
    main()
