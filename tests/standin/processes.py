"""Stand-in protocols, signals and data collection."""

from enum import Enum
from inspect import isgenerator

from .components import PORT_INPUT
from .scheduler import Entity, EventExpression, EventType, Watch, schedule, world
from .switches import switches


class Signals(Enum):
    SUCCESS = EventType("SUCCESS", "A signal.")
    FAIL = EventType("FAIL", "A signal.")
    FINISHED = EventType("FINISHED", "A signal.")


class Protocol(Entity):
    """``start`` runs ``run`` at once. Whatever happens while it is not waiting for it is missed."""

    def __init__(self, name=None):
        self.name = name or type(self).__name__
        self.subprotocols = {}
        self.__signals = {signal: signal.value for signal in Signals}
        self.__results = {}
        self.__steps = self.__watch = None

    def __setattr__(self, name, value):
        if name == "run" and switches.run_cannot_be_assigned:
            raise AttributeError("attribute 'run' is read-only")
        super().__setattr__(name, value)

    @property
    def signals(self):
        if switches.signals_are_hidden:
            raise AttributeError("signals")
        return self.__signals

    def add_subprotocol(self, subprotocol, name=None):
        self.subprotocols[name or subprotocol.name] = subprotocol

    def start_subprotocols(self):
        for subprotocol in self.subprotocols.values():
            subprotocol.start()

    @property
    def is_running(self):
        return self.__steps is not None

    def run(self):
        raise NotImplementedError

    def start(self):
        if self.is_running:
            if not switches.second_start_restarts:
                raise RuntimeError(f"{self.name} is running already.")
            Protocol.stop(self)
        self.__steps = iter(())
        world.started.append(lambda: Protocol.stop(self))
        if isgenerator(steps := self.run()):
            self.__steps = steps
        self.__advance(None)
        return self

    def stop(self):
        if self.__watch:
            self.__watch.cancel()
        self.__steps = self.__watch = None

    def reset(self):
        kind = Protocol if switches.reset_skips_overrides else type(self)
        kind.stop(self)
        kind.start(self)

    def __advance(self, expression):
        if self.__watch:
            self.__watch.cancel()
        steps = self.__steps
        try:
            awaited = steps.send(expression) if expression else next(steps)
        except StopIteration:
            (type(self) if switches.finishing_calls_stop else Protocol).stop(self)
        else:
            if steps is self.__steps:
                self.__watch = Watch(awaited, self.__advance)

    def await_timer(self, duration):
        if not duration > 0:
            raise NotImplementedError("What a timer of no length does is unconfirmed.")
        timer = EventType("TIMER", "A timer has run out.")
        self._schedule_after(duration, timer)
        return EventExpression(source=self, event_type=timer)

    def await_port_input(self, port):
        return EventExpression(source=port, event_type=PORT_INPUT)

    def await_program(self, processor, await_done=True, await_fail=False):
        if switches.await_program_refuses_idle and not processor.busy:
            raise RuntimeError("No program is running.")
        return EventExpression(source=processor, event_type=processor.evtype_program_done)

    def add_signal(self, label):
        self.__signals[label] = EventType(label, "A signal.")

    def send_signal(self, signal_label, result=None):
        def publish():
            self.__results[signal_label] = result

        queued = switches.signal_results_are_queued
        schedule(world.now, self, self.__signals[signal_label], publish if queued else None)
        if not queued:
            publish()

    def await_signal(self, sender, signal_label):
        return EventExpression(source=sender, event_type=sender.__signals[signal_label])

    def get_signal_result(self, label, receiver=None):
        return self.__results[label]


class LocalProtocol(Protocol):
    def __init__(self, nodes=None, name=None):
        super().__init__(name)
        self.nodes = nodes

    def run(self):
        self.start_subprotocols()
        yield EventExpression(source=self, event_type=Signals.FINISHED.value)


class NodeProtocol(Protocol):
    def __init__(self, node, name=None):
        super().__init__(name)
        self.node = node

    def await_signal(self, sender, signal_label):
        if getattr(sender, "node", None) is not self.node:
            raise RuntimeError("Signals do not cross nodes.")
        return super().await_signal(sender, signal_label)


class DataCollector:
    def __init__(self, get_data_function):
        self._get_data = get_data_function
        self._rows = []

    def collect_on(self, expression):
        Watch(expression, self._collect)

    def _collect(self, expression):
        self._rows.append({"time_stamp": world.now, **self._get_data(expression)})

    @property
    def dataframe(self):
        import pandas

        return pandas.DataFrame(self._rows)
