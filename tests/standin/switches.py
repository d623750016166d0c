"""Behaviours of NetSquid that no public program confirms. The plugin must be right either way."""

from dataclasses import dataclass, fields


@dataclass(slots=True)
class Switches:
    same_time_last_first: bool = False
    same_time_shuffled: bool = False
    reset_reseeds: bool = False
    seeding_keeps_generator: bool = False
    first_qubit_least_significant: bool = False
    discard_measures: bool = False
    t2_at_most_t1: bool = False
    missed_input_is_kept: bool = False
    payloads_are_copied: bool = False
    connect_needs_one_parent: bool = False
    signal_results_are_queued: bool = False
    second_start_restarts: bool = False
    reset_skips_overrides: bool = False


NAMES = tuple(field.name for field in fields(Switches))
switches = Switches()
