"""Scenarios on a line of nodes A, B, C and so on, and figures from their results."""

from tests.reading import pairs_of
from tests.scenarios import NOISELESS, chain, scenario

STEP_S = 1e-3


def line(*lengths_km, demand=None, **keys):
    """One demand from end to end."""
    ends = {"source": "A", "target": chr(ord("A") + len(lengths_km))}
    return scenario(chain(*lengths_km), {**ends, **(demand or {})}, **keys)


def in_steps(links, steps, hardware, **keys):
    """The slotted model of theory: one lane, no delay and no noise. Long runs are not checked."""
    hardware = {**NOISELESS, "memories_per_link": 1, "attempt_period_s": STEP_S, **hardware}
    keys = {"duration_s": steps * STEP_S, "check_invariants": steps < 1000, **keys}
    return line(*[0] * links, hardware=hardware, **keys)


def steps_per_pair(result):
    return result["simulated_s"] / STEP_S / result.demands[0]["delivered"]


def fidelities(result):
    found = [pair["fidelity"] for pair in pairs_of(result)]
    assert len(found) >= 5
    return found
