"""Hardware settings of real platforms. docs/presets.md gives the source of each figure."""

from typing import Any

# All presets name the same keys, so that one replaces another completely on a node or link.
_UNSET: dict[str, Any] = {
    "link_fidelity": None,
    "link_success": None,
    "link_state": None,
    "heralding": None,
    "attempt_period_s": None,
    "swap_success": 1.0,
    "swap_duration_s": 0.0,
    "readout_error": 0.0,
    "gate_error": None,
}

PRESETS: dict[str, dict[str, Any]] = {
    "nv": {
        **_UNSET,
        "link_fidelity": 0.8,
        "heralding": {"station": 0.5},
        "attenuation_db_per_km": 0.1,
        "efficiency": 3.5e-5,
        "preparation_s": 5.5e-6,
        "memory": {"model": "depolarising", "rate_per_s": 2.5},
        "swap_error": 0.09,
    },
    "trapped_ion": {
        **_UNSET,
        "link_fidelity": 0.882,
        "attenuation_db_per_km": 0.2,
        "efficiency": 4e-5,
        "preparation_s": 4e-4,
        "memory": {"model": "t1_t2", "t1_s": 0.958, "t2_s": 0.366},
        "swap_error": 0.05,
    },
    "avis_nv": {
        **_UNSET,
        "heralding": {
            "scheme": "single_click",
            "alpha": 0.05,
            "visibility": 0.9,
            "dark_count": 1.5e-7,
        },
        "attenuation_db_per_km": 0.25,
        "efficiency": 5.1e-4,
        "preparation_s": 2e-6,
        "memory": {"model": "t1_t2", "t1_s": 36_000.0, "t2_s": 1.0},
        "swap_error": 0.06,
        "swap_duration_s": 5.074e-4,
        "readout_error": 0.0375,
        "gate_error": 0.06,
    },
    "avis_ion": {
        **_UNSET,
        "heralding": {"scheme": "double_click", "visibility": 0.89, "dark_count": 1.4e-5},
        "attenuation_db_per_km": 0.25,
        "efficiency": 0.111,
        "preparation_s": 3.6e-5,
        "memory": {"model": "dephasing", "rate_per_s": 1 / 0.085},
        "swap_error": 0.1,
        "swap_duration_s": 1.607e-3,
        "gate_error": 0.1,
    },
}

# These presets give figures for the whole link. A heralding scheme on top of them needs figures
# for one arm, which here give the same success and fidelity at zero length.
ARMS: dict[str, dict[str, Any]] = {
    "nv": {
        "heralding": {"scheme": "single_click", "alpha": 0.05, "phase_sigma": 0.871},
        "efficiency": 3.5e-4,
        "attenuation_db_per_km": 0.2,
    },
    "trapped_ion": {
        "heralding": {"scheme": "double_click", "visibility": 0.764},
        "efficiency": 8.944e-3,
    },
}
