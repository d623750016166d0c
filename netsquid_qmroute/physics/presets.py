"""Hardware settings of real platforms. docs/hardware.md gives the source of each figure."""

from typing import Any

# Both name the same keys, so that one replaces the other completely on a node or link.
PRESETS: dict[str, dict[str, Any]] = {
    "nv": {
        "link_fidelity": 0.8,
        "link_success": None,
        "attempt_period_s": None,
        "attenuation_db_per_km": 0.1,
        "efficiency": 3.5e-5,
        "preparation_s": 5.5e-6,
        "memory": {"model": "depolarising", "rate_per_s": 2.5},
        "swap_success": 1.0,
        "swap_error": 0.09,
    },
    "trapped_ion": {
        "link_fidelity": 0.882,
        "link_success": None,
        "attempt_period_s": None,
        "attenuation_db_per_km": 0.2,
        "efficiency": 4e-5,
        "preparation_s": 4e-4,
        "memory": {"model": "t1_t2", "t1_s": 0.958, "t2_s": 0.366},
        "swap_success": 1.0,
        "swap_error": 0.05,
    },
}
