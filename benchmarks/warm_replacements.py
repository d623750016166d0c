"""What warm replacements gain and cost, on two four-hop paths with a failure every 100 ms."""

from statistics import fmean

from chains import HARDWARE, links_along

import netsquid_qmroute as qm

FAILURES = 100
# 100 ms and a hundredth of the probe interval, so that failures fall evenly between probes.
SPACING_S = 0.10001


def row(success, replacements):
    result = qm.simulate(
        {
            "network": {"links": links_along("SabcT") + links_along("SxyzT")},
            "hardware": {**HARDWARE, "memories_per_link": 2, "link_success": success},
            "routing": {"replacements": replacements},
            "demands": [{"source": "S", "target": "T"}],
            "failures": [
                {"node": "b", "at_s": SPACING_S * index + 0.07, "repair_s": 0.03}
                for index in range(FAILURES)
            ],
            "duration_s": SPACING_S * FAILURES + 0.05,
        }
    )
    (demand,) = result.demands
    fidelity_at = {pair["time_s"]: pair["fidelity"] for pair in demand["pairs"]}
    outages = demand["outages"]
    outage_ms = 1e3 * fmean(outage["end_s"] - outage["start_s"] for outage in outages)
    first = fmean(fidelity_at[outage["end_s"]] for outage in outages)
    cost = result["link_pairs"] / demand["delivered"]
    return f"| {success} | {replacements} | {outage_ms:.2f} | {first:.4f} | {cost:.2f} |"


if __name__ == "__main__":
    print(
        "| Link success | Replacements | Outage, ms | Fidelity of the first pair after it | ",
        end="",
    )
    print("Link pairs per delivered pair |\n| --- | --- | --- | --- | --- |")
    for success in (0.3, 0.03):
        for replacements in ("cold", "warm"):
            print(row(success, replacements))
