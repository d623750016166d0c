"""Stand-in ports, channels, memories, nodes and models."""

import copy
import math
from collections import deque
from types import SimpleNamespace

from . import qubits as qapi
from .scheduler import Entity, EventType, schedule, world
from .switches import switches

PORT_INPUT = EventType("PORT_INPUT", "A message has reached a port.")


class QuantumErrorModel:
    def error_operation(self, qubits, delta_time=0, **kwargs):
        raise NotImplementedError


class DepolarNoiseModel(QuantumErrorModel):
    def __init__(self, depolar_rate, *, time_independent=False):
        self.depolar_rate, self.time_independent = depolar_rate, time_independent

    def error_operation(self, qubits, delta_time=0, **kwargs):
        rate = self.depolar_rate
        lost = rate if self.time_independent else -math.expm1(-rate * delta_time * 1e-9)
        for qubit in qubits if lost else ():
            qapi.depolarize(qubit, prob=lost)


class T1T2NoiseModel(QuantumErrorModel):
    def __init__(self, *, T1=0, T2=0):
        if T1 and (T1 if switches.t2_at_most_t1 else 2 * T1) < T2:
            raise ValueError("T2 is too long for T1.")
        if T1 and not T2:
            raise NotImplementedError("What T2=0 means beside a T1 is unconfirmed.")
        self.T1, self.T2 = T1, T2

    def error_operation(self, qubits, delta_time=0, **kwargs):
        across, along = (math.exp(-delta_time / time) if time else 1 for time in (self.T2, self.T1))
        for qubit in qubits if delta_time else ():
            qapi.relax(qubit, across, along, 1)


class FibreDelayModel:
    def __init__(self, *, c=200_000):
        self.c = c


class FibreLossModel:
    def __init__(self, *, p_loss_init, p_loss_length):
        self._passes = lambda km: (1 - p_loss_init) * 10 ** (-km * p_loss_length / 10)


class Message:
    def __init__(self, items):
        self.items = qapi.as_list(items)
        self.meta = {"header": None}


class Port(Entity):
    def __init__(self, name, component):
        self.name, self.component = name, component
        self.connected_port = None
        self.forwarded_ports = {}
        self._on_input = None
        self._inbox = deque()
        self._filled_at = None

    def connect(self, port):
        if self.connected_port or port.connected_port:
            raise ValueError("The port is connected already.")
        parents = self.component.supercomponent, port.component.supercomponent
        if switches.connect_needs_one_parent and parents[0] is not parents[1]:
            raise ValueError("The ports' components have different supercomponents.")
        self.connected_port, port.connected_port = port, self

    def forward_input(self, port):
        self.forwarded_ports["input"] = port

    def forward_output(self, port):
        self.forwarded_ports["output"] = port

    def tx_output(self, message):
        if isinstance(message, tuple):
            raise NotImplementedError("What becomes of a tuple is unconfirmed.")
        if "output" in self.forwarded_ports:
            self.forwarded_ports["output"].tx_output(message)
        elif self.connected_port:
            self.connected_port.tx_input(message)

    def tx_input(self, message):
        message = message if isinstance(message, Message) else Message(message)
        if "input" in self.forwarded_ports:
            self.forwarded_ports["input"].tx_input(message)
        elif self._on_input:
            self._on_input(message)
        else:
            self._forget_missed()
            self._inbox.append(message)
            self._filled_at = world.now
            self._schedule_now(PORT_INPUT)

    def rx_input(self):
        self._forget_missed()
        return self._inbox.popleft() if self._inbox else None

    def _forget_missed(self):
        if self._filled_at != world.now and not switches.missed_input_is_kept:
            self._inbox.clear()


class Component(Entity):
    def __init__(self, name, *, port_names=()):
        if not isinstance(name, str):
            raise TypeError("A name must be a string.")
        self.name = name
        self.ports, self.subcomponents, self.properties, self.models = {}, {}, {}, {}
        self.supercomponent = None
        self.add_ports(port_names)

    def add_ports(self, names):
        for name in names:
            if name in self.ports:
                raise ValueError(f"There is a port {name!r} already.")
            self.ports[name] = Port(name, self)

    def add_subcomponent(self, component, name=None):
        if (name or component.name) in self.subcomponents or component.supercomponent:
            raise ValueError(f"Cannot add {component.name!r} twice.")
        self.subcomponents[name or component.name] = component
        component.supercomponent = self


class Channel(Component):
    """Sends in one instant arrive as one message."""

    _model_names = ("delay_model",)

    def __init__(self, name, *, delay=0, length=0, models=None):
        super().__init__(name, port_names=["send", "recv"])
        if unknown := set(models or ()) - set(self._model_names):
            raise ValueError(f"Unknown models: {unknown}.")
        self.models = {**dict.fromkeys(self._model_names), **(models or {})}
        self.properties["length"] = length
        fibre = self.models["delay_model"]
        self._delay = 1e9 * length / fibre.c if fibre else delay
        self._latest = self._sent_at = None
        self.ports["send"]._on_input = self._send

    def _send(self, message):
        if self._latest is None or self._sent_at != world.now:
            merged = self._latest = Message([])
            merged.meta["ch_delta_time"] = float(self._delay)
            self._sent_at = world.now
            schedule(world.now + self._delay, action=lambda: self._arrive(merged))
        copied = switches.payloads_are_copied
        self._latest.items += copy.deepcopy(message.items) if copied else message.items

    def _arrive(self, message):
        if message is self._latest:
            self._latest = None
        if message.items:
            self.ports["recv"].tx_output(message)


class ClassicalChannel(Channel):
    pass


class QuantumChannel(Channel):
    _model_names = ("delay_model", "quantum_noise_model", "quantum_loss_model")

    def _arrive(self, message):
        if loss := self.models["quantum_loss_model"]:
            for qubit in list(message.items):
                if world.generator.random_sample() >= loss._passes(self.properties["length"]):
                    message.items.remove(qubit)
                    qapi.discard(qubit)
        if noise := self.models["quantum_noise_model"]:
            noise.error_operation(message.items, delta_time=self._delay)
        super()._arrive(message)


class QuantumMemory(Component):
    """Noise is applied on access, and ``put`` overwrites without a word."""

    def __init__(self, name, *, num_positions=1, memory_noise_models=None):
        super().__init__(name, port_names=["qout"])
        models = memory_noise_models
        models = models if isinstance(models, list) else [models] * num_positions
        if len(models) != num_positions:
            raise ValueError("There must be one noise model for each position.")
        self.num_positions = num_positions
        self.mem_positions = [
            SimpleNamespace(models={"noise_model": model}, _qubit=None, _since=0.0)
            for model in models
        ]

    def _at(self, positions):
        if not all(0 <= position < self.num_positions for position in qapi.as_list(positions)):
            raise IndexError(f"No such position: {positions}.")
        return [self.mem_positions[position] for position in qapi.as_list(positions)]

    def put(self, qubits, positions):
        for qubit, place in zip(qapi.as_list(qubits), self._at(positions), strict=True):
            place._qubit, place._since = qubit, world.now

    def peek(self, positions):
        places = self._at(positions)
        for place in places:
            model, qubit = place.models["noise_model"], place._qubit
            if model and qubit and qubit.qstate:
                model.error_operation([qubit], delta_time=world.now - place._since)
            place._since = world.now
        return [place._qubit for place in places]

    def pop(self, positions):
        qubits = self.peek(positions)
        for place in self._at(positions):
            place._qubit = None
        self.ports["qout"].tx_output(qubits)
        return qubits


class Node(Component):
    def __init__(self, name, *, qmemory=None, port_names=()):
        super().__init__(name, port_names=port_names)
        self.qmemory = qmemory
        if qmemory is not None:
            self.add_subcomponent(qmemory)


class Connection(Component):
    def __init__(self, name):
        super().__init__(name, port_names=["A", "B"])


class DirectConnection(Connection):
    def __init__(self, name, *, channel_AtoB=None, channel_BtoA=None):
        super().__init__(name)
        for channel, start, end in ((channel_AtoB, "A", "B"), (channel_BtoA, "B", "A")):
            if channel is not None:
                self.add_subcomponent(channel, f"channel_{start}to{end}")
                self.ports[start].forward_input(channel.ports["send"])
                channel.ports["recv"].forward_output(self.ports[end])


class Network(Component):
    def __init__(self, name):
        super().__init__(name)
        self.nodes = {}

    def add_nodes(self, nodes):
        for node in nodes:
            self.add_subcomponent(node)
            self.nodes[node.name] = node

    def get_node(self, name):
        return self.nodes[name]

    def add_connection(self, node1, node2, *, connection, label, port_name_node1, port_name_node2):
        self.add_subcomponent(connection, repr((sorted((node1.name, node2.name)), label)))
        for node, name, side in ((node1, port_name_node1, "A"), (node2, port_name_node2, "B")):
            if name not in self.nodes[node.name].ports:
                node.add_ports([name])
            node.ports[name].connect(connection.ports[side])
        return port_name_node1, port_name_node2
