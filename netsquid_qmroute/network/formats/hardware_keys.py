"""The hardware keys that a network's own nodes and links may carry."""

LINK_HARDWARE = (
    "preset",
    "memories_per_link",
    "link_fidelity",
    "link_state",
    "heralding",
    "speed_km_per_s",
    "link_success",
    "attempt_period_s",
    "attenuation_db_per_km",
    "efficiency",
    "preparation_s",
)
NODE_HARDWARE = (
    "preset",
    "memory",
    "swap_success",
    "swap_error",
    "swap_duration_s",
    "readout_error",
    "gate_error",
    "emitters",
    "attempt_dephasing",
    "cutoff_s",
    "cutoff_on",
    "memories_per_link",
    "memories_per_node",
)
