"""Behaviours of NetSquid that no public program confirms.

The plugin is right either way under those in ``NAMES``. Those in ``FATAL`` would break some use of
it, and ``qmroute doctor`` notices each.
"""

from dataclasses import dataclass, field, fields


def _fatal():
    return field(default=False, metadata={"fatal": True})


@dataclass(slots=True)
class Switches:
    # The scheduler and the random state.
    same_time_last_first: bool = False
    same_time_shuffled: bool = False
    rounded_schedule_at: bool = False
    clock_reads_one_ulp_early: bool = False
    timers_end_one_ulp_early: bool = False
    times_are_rounded_up: bool = _fatal()
    reset_reseeds: bool = False
    seeding_keeps_generator: bool = False
    # Qubits and noise.
    first_qubit_least_significant: bool = False
    discard_measures: bool = False
    sparse_gives_sparse_matrices: bool = False
    sparse_refuses_arrays: bool = _fatal()
    stabilisers_refuse_arrays: bool = _fatal()
    t2_at_most_t1: bool = False
    time_independent_is_hidden: bool = False
    figures_only_as_attributes: bool = False
    figures_are_hidden: bool = _fatal()
    # Components.
    maps_are_not_mappings: bool = False
    nodes_refuse_attributes: bool = False
    missed_input_is_kept: bool = False
    payloads_are_copied: bool = False
    connect_needs_one_parent: bool = False
    disconnect_keeps_forwarding: bool = False
    source_timing_is_hidden: bool = False
    reset_kills_older_channels: bool = False
    connections_drop_meta: bool = _fatal()
    # Memories and processors.
    memory_skips_discarded_qubits: bool = False
    memory_discard_pops: bool = False
    pop_uses_numbered_outlets: bool = False
    put_discards_old_qubit: bool = False
    peek_refuses_reserved_empty: bool = False
    put_refuses_reserved_position: bool = _fatal()
    noise_model_is_fixed: bool = _fatal()
    gates_act_when_they_begin: bool = False
    program_occupies_its_positions: bool = False
    program_occupies_every_position: bool = _fatal()
    unsupported_instruction_is_skipped: bool = False
    bell_index_in_binary_order: bool = False
    bell_leaves_stateless_qubits: bool = False
    await_program_refuses_idle: bool = False
    instant_programs_end_at_once: bool = False
    fallback_has_durations: bool = False
    fallback_is_hidden: bool = _fatal()
    # Protocols.
    run_cannot_be_assigned: bool = False
    signals_are_hidden: bool = False
    signal_results_are_queued: bool = False
    second_start_restarts: bool = False
    reset_skips_overrides: bool = False
    finishing_calls_stop: bool = False
    sim_reset_stops_protocols: bool = False


NAMES = tuple(switch.name for switch in fields(Switches) if not switch.metadata)
FATAL = tuple(switch.name for switch in fields(Switches) if switch.metadata)
switches = Switches()
