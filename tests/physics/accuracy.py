"""Prediction against simulation. ``python -m tests.physics.accuracy`` prints the docs' table."""

from statistics import fmean

from netsquid_qmroute.experiments.run import simulate
from netsquid_qmroute.physics import predict
from tests.physics.chains import line

UNEQUAL = [5, 30, 12, 20, 8, 40, 3, 15]
POOR = {"memory": {"model": "depolarising", "rate_per_s": 30}}
ONE_SLOT = {"memories_per_link": 1}
T1_T2 = {"memory": {"model": "t1_t2", "t1_s": 0.05, "t2_s": 0.02}}
CHAINS = {
    "2 x 10 km": ([10] * 2, {}),
    "8 x 10 km": ([10] * 8, {}),
    "8 x 10 km, 1 slot, 30/s noise": ([10] * 8, POOR | ONE_SLOT),
    "4 x 10 km, 32 slots, 30/s noise": ([10] * 4, POOR | {"memories_per_link": 32}),
    "1, 80, 1, 80 km, 1 slot": ([1, 80, 1, 80], ONE_SLOT),
    "8 links of 3 to 40 km, T2 20 ms, swap error 0.02": (UNEQUAL, T1_T2 | {"swap_error": 0.02}),
    "3 x 40 km at level 3, 30/s noise": ([40] * 3, POOR | {"level": 3}),
    "4 x 10 km, swap success 0.5, 30/s noise": ([10] * 4, POOR | {"swap_success": 0.5}),
    "8 links of 3 to 40 km, swap success 0.9, 30/s noise": (UNEQUAL, POOR | {"swap_success": 0.9}),
    "4 x 30 km, cutoff 5 ms, 30/s noise": ([30] * 4, POOR | {"cutoff_s": 5e-3}),
    "8 x 10 km, cutoff 1 ms": ([10] * 8, {"cutoff_s": 1e-3}),
}
# Most link pairs are lost here, so each delivery is costly to simulate.
WASTEFUL_CHAINS = {
    "4 x 30 km, cutoff 2 ms, 1 slot": ([30] * 4, ONE_SLOT | {"cutoff_s": 2e-3}),
    "8 x 10 km, swap success 0.5": ([10] * 8, {"swap_success": 0.5}),
    "8 x 10 km, cutoff 0.5 ms": ([10] * 8, {"cutoff_s": 5e-4}),
}


def compare(lengths_km, hardware, pairs):
    """The predicted and the simulated (rate, fidelity), over about this many pairs."""
    equipment, path = line(lengths_km, **hardware)
    prediction = predict(equipment, path)
    duration_s = pairs / prediction.rate_per_s
    links = [
        {"a": link.a, "b": link.b, "length_km": link.length_km, "level": link.level}
        for link in equipment.network.links
    ]
    scenario = {
        "network": {"links": links},
        "hardware": equipment.hardware.model_dump(mode="json"),
        "demands": [{"source": path[0], "target": path[-1]}],
        "duration_s": duration_s,
        # Poor memories cause false alarms, which a prediction leaves out.
        "detection": {"probe_interval_s": duration_s},
        "seed": 1,
    }
    start_s = duration_s / 10
    delivered = simulate(scenario).to_dict()["demands"][0]["pairs"]
    steady = [pair["fidelity"] for pair in delivered if pair["time_s"] > start_s]
    simulated = len(steady) / (duration_s - start_s), fmean(steady)
    return (prediction.rate_per_s, prediction.fidelity), simulated


if __name__ == "__main__":
    for name, chain in (CHAINS | WASTEFUL_CHAINS).items():
        pairs = 10_000 if name in CHAINS else 1500
        (rate, fidelity), (true_rate, true_fidelity) = compare(*chain, pairs)
        print(
            f"| {name} | {true_rate:.4g} | {rate / true_rate - 1:+.1%} | {true_fidelity:.4f} "
            f"| {fidelity - true_fidelity:+.4f} |",
            flush=True,
        )
