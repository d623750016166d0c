"""The stand-in gives what real NetSquid runs gave, and shares NetSquid's awkward ways."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from tests.engines.netsquid.users import make_nodes

CASES = json.loads((Path(__file__).parent / "recorded.json").read_text())["cases"]
PLUS_Y = np.array([[1], [1j]]) / np.sqrt(2)


def bell_pair(ns):
    qubits = ns.qubits.create_qubits(2)
    ns.qubits.assign_qstate(qubits, ns.b00)
    return qubits


def bell_measure(ns, first, second):
    ns.qubits.operate([first, second], ns.CNOT)
    ns.qubits.operate(first, ns.H)
    return [ns.qubits.measure(qubit, discard=True)[0] for qubit in (second, first)]


def correct(ns, qubit, x, z):
    for gate, wanted in ((ns.X, x), (ns.Z, z)):
        if wanted:
            ns.qubits.operate(qubit, gate)


def stored(ns, qubits, rate_hz, time_ns):
    from netsquid.components.models import DepolarNoiseModel

    memory = make_nodes("A", len(qubits), DepolarNoiseModel(depolar_rate=rate_hz))["A"].qmemory
    memory.put(qubits, positions=list(range(len(qubits))))
    ns.sim_run(duration=time_ns)
    return memory.pop(list(range(len(qubits))))


def connect(channel, back=None):
    from netsquid.nodes import DirectConnection, Node

    a, b = Node("A", port_names=["io"]), Node("B", port_names=["io"])
    connection = DirectConnection("AB", channel_AtoB=channel, channel_BtoA=back)
    a.ports["io"].connect(connection.ports["A"])
    b.ports["io"].connect(connection.ports["B"])
    return a, b


def cross(ns, channel, *things):
    a, b = connect(channel)
    for thing in things:
        a.ports["io"].tx_output(thing)
    ns.sim_run()
    return b.ports["io"].rx_input()


def depolarize_zero_state(ns, prob):
    (qubit,) = ns.qubits.create_qubits(1)
    ns.qubits.depolarize(qubit, prob=prob)
    return {"dm_diagonal": ns.qubits.reduced_dm(qubit).diagonal().real.tolist()}


def depolarize_half_of_pair(ns, prob):
    pair = bell_pair(ns)
    ns.qubits.depolarize(pair[0], prob=prob)
    return {"fidelity_squared": ns.qubits.fidelity(pair, ns.b00, squared=True)}


def memory_depolar_two_waits(ns, depolar_rate_hz, stored_ns):
    (data,), (near, far) = ns.qubits.create_qubits(1), bell_pair(ns)
    ns.qubits.operate(data, ns.H)
    ns.qubits.operate(data, ns.S)
    outcomes = bell_measure(ns, *stored(ns, [data], depolar_rate_hz, stored_ns[0]), near)
    correct(ns, *stored(ns, [far], depolar_rate_hz, stored_ns[1]), *outcomes)
    matrix = ns.qubits.reduced_dm(far)
    return {
        "fidelity_squared": ns.qubits.fidelity(far, PLUS_Y, squared=True),
        "dm_01_imag": matrix[0, 1].imag,
        "dm_diagonal": matrix.diagonal().real.tolist(),
    }


def memory_depolar_teleport(ns, depolar_rate_hz, stored_ns):
    return memory_depolar_two_waits(ns, depolar_rate_hz, [0, stored_ns])


def memory_depolar_pair_peek(ns, depolar_rate_hz, stored_ns_each):
    pair = stored(ns, bell_pair(ns), depolar_rate_hz, stored_ns_each)
    return {"fidelity_unsquared": ns.qubits.fidelity(pair, ns.b00)}


def t1t2(ns, length_km, c_km_per_s, T1_ns, T2_ns):
    from netsquid.components import QuantumChannel
    from netsquid.components.models import FibreDelayModel, T1T2NoiseModel

    noise, pair = T1T2NoiseModel(T1=T1_ns, T2=T2_ns), bell_pair(ns)
    models = {"delay_model": FibreDelayModel(c=c_km_per_s), "quantum_noise_model": noise}
    cross(ns, QuantumChannel("fibre", length=length_km, models=models), pair[1])
    return {"fidelity_unsquared": ns.qubits.fidelity(pair, ns.b00)}


def swap_chain(ns, nodes, hop_ns, depolar_rate_hz):
    links = [stored(ns, bell_pair(ns), depolar_rate_hz, hop_ns) for _ in range(nodes - 1)]
    x = z = 0
    for left, right in pairwise(links):
        outcomes = bell_measure(ns, left[1], right[0])
        x, z = x ^ outcomes[0], z ^ outcomes[1]
    ends = stored(ns, [links[0][0], links[-1][1]], depolar_rate_hz, (nodes - 2) * hop_ns)
    correct(ns, ends[1], x, z)
    return {"fidelity_squared": ns.qubits.fidelity(ends, ns.b00, squared=True)}


def fibre_delay(ns, lengths_km):
    from netsquid.components import ClassicalChannel
    from netsquid.components.models import FibreDelayModel

    times_ns, models = [0.0], {"delay_model": FibreDelayModel()}
    for length_km in lengths_km:
        cross(ns, ClassicalChannel("wire", length=length_km, models=models), "hello")
        times_ns.append(ns.sim_time())
    return {
        "delays_ns": np.diff(times_ns).tolist(),
        "c_km_per_s": 1e9 * sum(lengths_km) / times_ns[-1],
    }


def channel_delay_and_meta(ns, delay_ns):
    from netsquid.components import ClassicalChannel

    message = cross(ns, ClassicalChannel("wire", delay=delay_ns), "hello")
    return {"items": message.items, **message.meta}


def protocol_timer(ns, duration_ns):
    times_ns = {}

    class Sleeper(ns.protocols.Protocol):
        def run(self):
            times_ns["start_ns"] = ns.sim_time()
            yield self.await_timer(duration_ns)
            times_ns["resume_ns"] = ns.sim_time()

    sleeper = Sleeper()
    sleeper.start()
    ns.sim_run()
    return times_ns


def end_time_is_exclusive(ns, period_ns, announce_after_ns, use_after_ns, end_time_ns):
    from pydynaa import Entity, EventHandler, EventType

    follow = {
        "generated_ns": [(period_ns, "generated_ns"), (announce_after_ns, "announced_ns")],
        "announced_ns": [(use_after_ns, "used_ns")],
        "used_ns": [],
    }
    types, times_ns = {key: EventType(key, key) for key in follow}, {key: [] for key in follow}

    class Source(Entity):
        def listen(self, key):
            def handle(_event):
                times_ns[key].append(ns.sim_time())
                for delay_ns, later in follow[key]:
                    self._schedule_after(delay_ns, types[later])

            self._wait(EventHandler(handle), entity=self, event_type=types[key])

    source = Source()
    for key in follow:
        source.listen(key)
    source._schedule_now(types["generated_ns"])
    ns.sim_run(end_time=end_time_ns)
    return {**times_ns, "elapsed_ns": ns.sim_time()}


def start_ping_pong(ns, seed, delay_ns, until_ns):
    from netsquid.components import QuantumChannel

    log = []

    class Player(ns.protocols.NodeProtocol):
        def run(self):
            port = self.node.ports["io"]
            if self.name == "ping":
                port.tx_output(ns.qubits.create_qubits(1))
            while True:
                yield self.await_port_input(port)
                (qubit,) = port.rx_input().items
                basis = ns.Z if self.name == "ping" else ns.X
                log.append((ns.sim_time(), *ns.qubits.measure(qubit, observable=basis)))
                port.tx_output(qubit)

    ns.set_qstate_formalism(ns.QFormalism.KET)
    ns.set_random_state(seed=seed)
    a, b = connect(*(QuantumChannel(name, delay=delay_ns) for name in ("forth", "back")))
    players = Player(a, "ping").start(), Player(b, "pong").start()
    ns.sim_run(end_time=until_ns)
    return log, *players


def ping_pong(ns, seed, delay_ns, run_until_ns):
    log, _, _ = start_ping_pong(ns, seed, delay_ns, run_until_ns)
    times_ns, outcomes, chances = map(list, zip(*log, strict=True))
    (chance,) = {round(chance, 9) for chance in chances}
    return {"times_ns": times_ns, "outcomes": outcomes, "probability_each": chance}


def stopped_protocol_misses_message(ns, seed, delay_ns, stopped_at_ns, last_run_duration_ns):
    log, ping, pong = start_ping_pong(ns, seed, delay_ns, stopped_at_ns)
    pong.stop()
    ns.sim_run()
    found = {
        "last_measurement_before_restart": {"time_ns": log[-1][0], "outcome": log[-1][1]},
        "clock_at_restart_ns": ns.sim_time(),
    }
    log.clear()
    pong.start()
    ns.sim_run()
    found["events_after_restart"] = len(log)
    ping.reset()
    ns.sim_run(duration=last_run_duration_ns)
    times_ns, outcomes, _ = map(list, zip(*log, strict=True))
    return {**found, "times_after_reset_ns": times_ns, "outcomes_after_reset": outcomes}


@pytest.mark.parametrize("name", CASES)
def test_recorded_case(netsquid, name):
    case = CASES[name]
    family = next(
        (key for key in ("t1t2", "swap_chain", "ping_pong") if name.startswith(key)), name
    )
    play = globals()[family]
    netsquid.set_qstate_formalism(netsquid.QFormalism.DM)
    found = play(netsquid, **case["parameters"])
    # The counts of NetSquid's internal events are no part of what the plugin uses.
    for field in case["recorded"].keys() - {"triggered_events", "handled_callbacks"}:
        tolerance = case.get("abs_tolerance_by_field", {}).get(field, case["abs_tolerance"])
        recorded = case["recorded"][field]
        assert found[field] == (pytest.approx(recorded, abs=tolerance) if tolerance else recorded)


def test_sends_in_one_instant_are_merged(netsquid):
    channel = netsquid.components.ClassicalChannel("wire", delay=5)
    assert cross(netsquid, channel, "one", ["two", "three"]).items == ["one", "two", "three"]


def test_noise_waits_for_an_access_and_put_overwrites(netsquid):
    model = netsquid.components.models.DepolarNoiseModel(depolar_rate=1e9)
    memory, pair = make_nodes("A", 1, model)["A"].qmemory, bell_pair(netsquid)
    memory.put(pair[0], positions=0)
    netsquid.sim_run(duration=100)
    assert netsquid.qubits.fidelity(pair, netsquid.b00) == pytest.approx(1)
    memory.peek(0)
    assert netsquid.qubits.fidelity(pair, netsquid.b00) == pytest.approx(0.5)
    memory.put(pair[1], positions=0)
    assert memory.pop(0) + memory.pop(0) == [pair[1], None]


def test_unknown_names_and_keywords_are_rejected(netsquid, only_standin):
    with pytest.raises(AttributeError):
        netsquid.sim_rnu()
    with pytest.raises(ImportError):
        from netsquid.components import QuantumDetector  # noqa: F401
    with pytest.raises(TypeError):
        netsquid.components.QuantumMemory("memory", num_position=2)
    with pytest.raises(TypeError):
        netsquid.sim_run(100)
