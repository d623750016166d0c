"""Hardware on which the cutoff and link purification decide whether there is key."""

from tests.scenarios import chain


def hardware(t2_s, **keys):
    memory = {"model": "t1_t2", "t1_s": 100, "t2_s": t2_s}
    return {"efficiency": 0.1, "swap_error": 0.005, "gate_error": 0.005, "memory": memory, **keys}


def for_key(network, target, equipment, duration_s, demands=1, **routing):
    return {
        "network": network,
        "duration_s": duration_s,
        "hardware": equipment,
        "routing": {"objective": "key", **routing},
        "demands": [{"source": "A", "target": target, "measure": True}] * demands,
    }


def needs_a_cutoff(duration_s=0.5, **routing):
    """The quick link's pairs decay while they wait for the slow one."""
    return for_key(chain(10, 35), "C", hardware(0.01), duration_s, **routing)


def needs_purification(duration_s=0.3, **routing):
    """Two of these links give no key even if no qubit waits."""
    return for_key(chain(10, 10), "C", hardware(5, link_fidelity=0.91), duration_s, **routing)


def key_per_s(result):
    return sum(demand["secret_key_rate_per_s"] for demand in result.demands)


def values_of(record):
    return record["cutoff_s"], record["swap_order"], record["link_purification"]
