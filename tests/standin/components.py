"""Stand-in ports, channels, clocks, sources, nodes and networks."""

import copy
from collections import deque
from enum import Enum

from . import qubits as qapi
from .models import FixedDelayModel
from .scheduler import Entity, EventType, schedule, world
from .switches import switches

PORT_INPUT = EventType("PORT_INPUT", "A message has reached a port.")
SourceStatus = Enum("SourceStatus", "OFF INTERNAL EXTERNAL")


class _BareMap:
    """Only what public programs are seen to use of a component's maps."""

    def __init__(self):
        self._entries = {}
        for name in ("get", "keys", "items", "update"):
            setattr(self, name, getattr(self._entries, name))

    def __getitem__(self, key):
        return self._entries[key]

    def __setitem__(self, key, value):
        self._entries[key] = value

    def __contains__(self, key):
        return key in self._entries

    __iter__ = None


def _new_map():
    return _BareMap() if switches.maps_are_not_mappings else {}


class Message:
    def __init__(self, items, header=None, **meta):
        self.items = qapi.as_list(items)
        self.meta = {"header": header, **meta}


class Port(Entity):
    def __init__(self, name, component):
        self.name, self.component = name, component
        self.connected_port = None
        self.forwarded_ports = {}
        self._on_input = self._on_output = None
        self.output_queue = deque()
        self._inbox = deque()
        self._filled_at = None

    def connect(self, port):
        if self.connected_port or port.connected_port:
            raise ValueError("The port is connected already.")
        parents = self.component.supercomponent, port.component.supercomponent
        if switches.connect_needs_one_parent and parents[0] is not parents[1]:
            raise ValueError("The ports' components have different supercomponents.")
        self.connected_port, port.connected_port = port, self

    def disconnect(self):
        if self.connected_port:
            self.connected_port.connected_port = None
        self.connected_port = None
        if not switches.disconnect_keeps_forwarding:
            self.forwarded_ports.clear()

    def bind_input_handler(self, handler):
        self._on_input = handler

    def bind_output_handler(self, handler):
        self._on_output = handler

    def forward_input(self, port):
        self.forwarded_ports["input"] = port

    def forward_output(self, port):
        self.forwarded_ports["output"] = port

    def tx_output(self, message):
        if isinstance(message, tuple):
            raise NotImplementedError("What becomes of a tuple is unconfirmed.")
        message = message if isinstance(message, Message) else Message(message)
        if self._on_output:
            self._on_output(message)
        elif "output" in self.forwarded_ports:
            if switches.connections_drop_meta:
                message = Message(message.items)
            self.forwarded_ports["output"].tx_output(message)
        elif self.connected_port:
            self.connected_port.tx_input(message)
        else:
            self.output_queue.append(message)

    def rx_output(self):
        return self.output_queue.popleft() if self.output_queue else None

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
        if world.waiters.get((self, PORT_INPUT)) or self._inbox:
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
        self.ports, self.subcomponents, self.properties, self.models = (
            _new_map() for _ in range(4)
        )
        self.supercomponent = None
        self.add_ports(port_names)

    def add_ports(self, names):
        for name in names:
            if name in self.ports:
                raise ValueError(f"There is a port {name!r} already.")
            self.ports[name] = Port(name, self)

    def _add_models(self, names, given):
        if unknown := set(given or ()) - set(names):
            raise ValueError(f"Unknown models: {unknown}.")
        self.models.update({**dict.fromkeys(names), **(given or {})})

    def add_subcomponent(self, component, name=None, *, forward_input=(), forward_output=()):
        if (name or component.name) in self.subcomponents or component.supercomponent:
            raise ValueError(f"Cannot add {component.name!r} twice.")
        self.subcomponents[name or component.name] = component
        component.supercomponent = self
        for outer, inner in forward_input:
            self.ports[outer].forward_input(component.ports[inner])
        for outer, inner in forward_output:
            component.ports[inner].forward_output(self.ports[outer])


class Channel(Component):
    """Sends in one instant arrive as one message."""

    _model_names = ("delay_model",)

    def __init__(self, name, delay=0, length=0, models=None):
        super().__init__(name, port_names=["send", "recv"])
        self._add_models(self._model_names, models)
        if delay and self.models["delay_model"] is None:
            self.models["delay_model"] = FixedDelayModel(delay)
        self.properties["length"] = length
        self._latest = self._sent_at = None
        self._waiters = world.waiters
        self.ports["send"]._on_input = self._send

    def _send(self, message):
        if switches.reset_kills_older_channels and self._waiters is not world.waiters:
            return
        if self._latest is None or self._sent_at != world.now:
            model = self.models["delay_model"]
            delay = model.generate_delay(length=self.properties["length"]) if model else 0
            merged = self._latest = Message([], ch_delta_time=float(delay))
            self._sent_at = world.now
            schedule(world.now + delay, action=lambda: self._arrive(merged))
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
        for key in ("quantum_loss_model", "quantum_noise_model"):
            if model := self.models[key]:
                delay, length = message.meta["ch_delta_time"], self.properties["length"]
                model.error_operation(message.items, delta_time=delay, length=length)
                message.items = [qubit for qubit in message.items if qubit.qstate]
        super()._arrive(message)


class StateSampler:
    def __init__(self, qreprs, probabilities=(1.0,)):
        self._states, self._chances = qreprs, probabilities


class Clock(Component):
    """Once started, it sends a tick out of ``cout`` at once and then at its pace."""

    def __init__(self, name, frequency=None, *, start_delay=0, max_ticks=-1, models=None):
        super().__init__(name, port_names=["cout"])
        self._add_models(["timing_model"], models)
        if frequency is not None:
            self.models["timing_model"] = FixedDelayModel(1e9 / frequency)
        self._start_delay, self._max_ticks = start_delay, max_ticks
        self._run = None

    def start(self):
        self._run = run = object()
        schedule(world.now + self._start_delay, action=lambda: self._tick(run, 0))

    def stop(self):
        self._run = None

    def _tick(self, run, done):
        if run is self._run and done != self._max_ticks:
            self.ports["cout"].tx_output(done + 1)
            period = self.models["timing_model"].generate_delay()
            schedule(world.now + period, action=lambda: self._tick(run, done + 1))


class QSource(Component):
    """With the status INTERNAL it emits from time 0 on, and with EXTERNAL at each trigger."""

    def __init__(
        self, name, state_sampler, *, num_ports=1, timing_model=None, status=SourceStatus.OFF
    ):
        self._outlets = [f"qout{number}" for number in range(num_ports)]
        super().__init__(name, port_names=[*self._outlets, "trigger"])
        self.ports["trigger"]._on_input = self._on_trigger
        self.status, self._sampler, self._timing = status, state_sampler, timing_model
        if not switches.source_timing_is_hidden:
            self.models["timing_model"] = timing_model
        schedule(world.now, action=self._tick)

    def _tick(self):
        if self.status is SourceStatus.INTERNAL:
            self.trigger()
            schedule(world.now + self._timing.generate_delay(), action=self._tick)

    def _on_trigger(self, _message):
        if self.status is SourceStatus.EXTERNAL:
            self.trigger()

    def trigger(self):
        states, chances = self._sampler._states, self._sampler._chances
        drawn = world.generator.choice(len(states), p=chances) if len(states) > 1 else 0
        qubits = qapi.create_qubits(len(self._outlets), no_state=True)
        qapi.assign_qstate(qubits, states[drawn])
        for outlet, qubit in zip(self._outlets, qubits, strict=True):
            self.ports[outlet].tx_output(qubit)


class Node(Component):
    def __init__(self, name, ID=None, qmemory=None, port_names=()):
        super().__init__(name, port_names=port_names)
        self.ID, self.qmemory = id(self) if ID is None else ID, None
        if qmemory is not None:
            self.add_subcomponent(qmemory)
        self._built = True

    def __setattr__(self, name, value):
        plain = type(self) is Node and hasattr(self, "_built")
        if plain and switches.nodes_refuse_attributes and not hasattr(self, name):
            raise AttributeError(f"'Node' object has no attribute {name!r}")
        super().__setattr__(name, value)

    def add_subcomponent(self, component, name=None, **forwarding):
        super().add_subcomponent(component, name, **forwarding)
        if self.qmemory is None and hasattr(component, "mem_positions"):
            self.qmemory = component

    def connect_to(self, remote_node, connection, *, local_port_name, remote_port_name):
        names = local_port_name, remote_port_name
        for node, name, side in zip((self, remote_node), names, "AB", strict=True):
            if name not in node.ports:
                node.add_ports([name])
            node.ports[name].connect(connection.ports[side])
        return names


class Connection(Component):
    def __init__(self, name):
        super().__init__(name, port_names=["A", "B"])


class DirectConnection(Connection):
    def __init__(self, name, channel_AtoB=None, channel_BtoA=None):
        super().__init__(name)
        for channel, start, end in ((channel_AtoB, "A", "B"), (channel_BtoA, "B", "A")):
            if channel is not None:
                self.add_subcomponent(channel, f"channel_{start}to{end}")
                self.ports[start].forward_input(channel.ports["send"])
                channel.ports["recv"].forward_output(self.ports[end])


class Network(Component):
    def __init__(self, name):
        super().__init__(name)
        self.nodes = _new_map()

    def add_node(self, node):
        node = Node(node) if isinstance(node, str) else node
        self.add_subcomponent(node)
        self.nodes[node.name] = node
        return node

    def add_nodes(self, nodes):
        return [self.add_node(node) for node in nodes]

    def get_node(self, name):
        return self.nodes[name]

    def add_connection(
        self,
        node1,
        node2,
        connection=None,
        *,
        channel_to=None,
        channel_from=None,
        label="",
        port_name_node1=None,
        port_name_node2=None,
    ):
        one, other = (self.nodes[getattr(node, "name", node)] for node in (node1, node2))
        key = repr((sorted((one.name, other.name)), label))
        connection = connection or DirectConnection(key, channel_to, channel_from)
        self.add_subcomponent(connection, key)
        return one.connect_to(
            other,
            connection,
            local_port_name=port_name_node1 or f"conn|{other.name}|{label}",
            remote_port_name=port_name_node2 or f"conn|{one.name}|{label}",
        )
