"""One node's protocols, wired together. Engines talk to this class alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from . import messages
from .atlas import Atlas
from .circuits import Circuits
from .detection import ConsecutiveErrors, Detection, DetectionPolicy
from .distillation import Distillation
from .forwarding import Forwarding, ForwardingPolicy
from .host import Contact, Host, Reading
from .messages import Found, Message, Packet, Path, Relay
from .recovery import Flow, Request
from .sharing import SharedLink
from .signalling import Signalling
from .slots import Slot
from .swapping import Swapping
from .transport import Channel, Handlers


@dataclass(frozen=True)
class Policies:
    """Your own forwarding step, and a function of a node's name that makes its detection policy."""

    forwarding: ForwardingPolicy | None = None
    detection: Callable[[str], DetectionPolicy] | None = None


class NodeAgent:
    """The state machines of one node, from one boot until a crash.

    ``contacts`` is called when they are first needed, so that an idle node costs next to nothing.
    ``boot`` counts the node's earlier crashes.
    """

    def __init__(
        self,
        host: Host,
        contacts: Callable[[], Iterable[Contact]],
        atlas: Atlas,
        cutoff_s: float | None = None,
        policies: Policies | None = None,
        boot: int = 0,
    ) -> None:
        policies = policies or Policies()
        self.host = host
        self.name = host.name
        self.atlas = atlas
        self.settings = atlas.settings
        self.cutoff_s = cutoff_s
        self.links: dict[str, SharedLink] = {}
        self.slots: dict[int, Slot] = {}
        self.flows: dict[int, Flow] = {}
        self._list_contacts = contacts
        self._boot = boot
        self._circuits_opened = 0
        self.circuits = Circuits(self)
        self.swapping = Swapping(self)
        self.distillation = Distillation(self)
        self.signalling = Signalling(self)
        self.forwarding = Forwarding(self, policies.forwarding)
        limits = self.settings.detection
        self.detection = Detection(
            host,
            policies.detection(self.name)
            if policies.detection
            else ConsecutiveErrors(limits.wrong_in_a_row, limits.good_in_a_row),
            self.signalling.on_verdict,
            self.signalling.on_dead_slots,
        )
        self.on_herald = self.swapping.on_herald
        self.release = self.swapping.release

    @cached_property
    def contacts(self) -> dict[str, Contact]:
        """This node's contacts by neighbour."""
        return {contact.neighbour: contact for contact in self._list_contacts()}

    @cached_property
    def _handlers(self) -> Handlers:
        return {
            messages.Setup: self.circuits.on_setup,
            messages.Wake: self.circuits.on_wake,
            messages.Close: self.circuits.on_close,
            messages.Track: self.swapping.on_track,
            messages.Drop: self.swapping.on_drop,
            messages.Revoke: self.swapping.on_drop,
            messages.Accept: self.distillation.on_accept,
            messages.Purify: self.distillation.on_purify,
            messages.Purified: self.distillation.on_purified,
            messages.Notice: self.signalling.on_notice,
            messages.DeadLanes: self.signalling.on_dead_lanes,
            messages.Survey: self.signalling.on_survey,
            messages.Clear: self.signalling.on_clear,
            messages.Search: self.forwarding.on_search,
            messages.Found: self._on_found,
            messages.Relay: lambda _sender, relay: self.relay(relay.route, relay.message),
            messages.Heartbeat: lambda _sender, _heartbeat: None,
        }

    def start(self) -> None:
        """Start detection, signalling, forwarding and swapping. Each can also be started alone."""
        for machine in (self.detection, self.signalling, self.forwarding, self.swapping):
            machine.start()

    def greet(self) -> None:
        """After a crash, tell every neighbour that this node remembers nothing."""
        for neighbour in self.contacts:
            self.link(neighbour).channel.greet()

    def request(self, request: Request) -> None:
        """Begin serving a demand whose source is this node."""
        flow = self.flows[request.demand] = Flow(self, request)
        flow.review_soon()

    def cancel(self, demand: int) -> None:
        """Stop serving a demand."""
        if flow := self.flows.pop(demand, None):
            flow.stop()

    def on_packet(self, sender: str, packet: Packet) -> None:
        """Take a packet from a neighbour."""
        (self.links.get(sender) or self.link(sender)).channel.receive(packet)

    def on_reading(self, reading: Reading) -> None:
        """Take a probe reading."""
        self.detection.on_reading(reading)

    def link(self, neighbour: str) -> SharedLink:
        """This node's end of the link to a neighbour."""
        link = self.links.get(neighbour)
        if link is None:
            contact = self.contacts[neighbour]
            channel = Channel(self.host, contact, self.settings, self._handlers, self)
            link = SharedLink(self.host, contact, channel, self.swapping.drop)
            self.links[neighbour] = link
            self.slots.update((slot.number, slot) for slot in link.slots)
        return link

    def relay(self, route: Path, message: Message) -> None:
        """Send a message to the last node of ``route``; an empty route means this node."""
        if route:
            self.link(route[0]).channel.send(Relay(route[1:], message))
        else:
            self._handlers[type(message)](self.name, message)

    def review_flows(self) -> None:
        """Beliefs have changed: let every demand from this node choose its path again."""
        for flow in self.flows.values():
            flow.review_soon()

    def new_circuit_id(self, demand: int) -> str:
        """A name that no circuit has had."""
        self._circuits_opened += 1
        return f"{demand}.{self._boot}.{self._circuits_opened}"

    def on_channel_reset(self, neighbour: str, undelivered: list[Message]) -> None:
        """Close the circuits on a link whose messages may have been lost."""
        legs = self.circuits.on_link(neighbour)
        self.host.emit("channel_reset", neighbour=neighbour, circuits=len(legs))
        for leg in legs:
            self.circuits.close(leg, told_by=neighbour)
        self.signalling.on_channel_reset(neighbour)
        self.forwarding.on_undelivered(neighbour, undelivered)

    def on_reachability(self, neighbour: str) -> None:
        """A neighbour fell silent, or answered again."""
        self.signalling.on_link_change(neighbour)

    def _on_found(self, _sender: str, found: Found) -> None:
        if flow := self.flows.get(found.demand):
            flow.on_found(found)
