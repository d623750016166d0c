"""Compare the four recovery strategies on two paths, then see what the probe interval costs."""

from pathlib import Path

import netsquid_qmroute as qm

scenario = qm.load_scenario(Path(__file__).with_name("two_paths.yaml"))

runs = qm.compare(scenario, seeds=3)
columns = ["strategy", "good_pairs_per_s", "outage_s", "outage_s_low", "outage_s_high"]
print(qm.summarise_runs(runs)[columns].to_string(index=False), end="\n\n")

key = "detection.probe_interval_s"
runs = qm.sweep(scenario, {key: [0.001, 0.01]}, seeds=3)
columns = [key, "detection_delay_s", "outage_s", "outage_floor_s"]
print(qm.summarise_runs(runs)[columns].to_string(index=False))
