"""One node's protocols, wired together. Engines talk to this class alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from . import messages
from .circuits import Circuits
from .detection.detector import Detection
from .forwarding.forwarder import Forwarding
from .host import Contact, Host, Reading
from .knowledge.static_map import Atlas
from .link.circuit_state import CircuitEntry
from .link.claim_flooding import ClaimFlooding
from .link.neighbours import Neighbours
from .link.pool import PositionPool
from .link.shared_link import SharedLink
from .messages import Circuit, Found, Message, Notice, Packet, Path, Repaired
from .policies import Policies
from .recovery.flow import Flow
from .recovery.request import Request
from .signalling import Signalling
from .splicing import Splicing
from .stock import Stockkeeping
from .swapping.cutoffs import Cutoffs
from .swapping.end_purification import EndPurification
from .swapping.qubit_store import QubitStore
from .swapping.state_estimator import Estimator
from .swapping.swapper import Swapping
from .transport import Channel, Handlers
from .user.protocol import ProtocolChoice
from .user.runner import UserProtocols


class NodeAgent:
    """The state machines of one node, from one boot until a crash.

    ``contacts`` is called when they are first needed, so that an idle node costs next to nothing.
    ``boot`` counts the node's earlier crashes. ``protocols`` are the user's own.
    """

    def __init__(
        self,
        host: Host,
        contacts: Callable[[], Iterable[Contact]],
        atlas: Atlas,
        cutoff_s: float | None = None,
        policies: Policies | None = None,
        boot: int = 0,
        protocols: Sequence[ProtocolChoice] = (),
    ) -> None:
        policies = policies or Policies()
        self.host = host
        self.name = host.name
        self.atlas = atlas
        self.settings = atlas.settings
        self.cutoff_s = cutoff_s
        self.flows: dict[int, Flow] = {}
        self._sharing = policies.sharing
        has_few = atlas.equipment.node(self.name).emitters is not None
        self._share_emitters = getattr(host, "share_emitters", None) if has_few else None
        self.flooding = ClaimFlooding(
            host,
            atlas,
            self._is_open,
            self._on_claims_change,
            queues_requests=policies.sharing is None,
        )
        neighbours = self.neighbours = Neighbours(
            contacts, self._new_link, self._take, self._new_pool()
        )
        self.links = neighbours.links
        self.slots = neighbours.slots
        store = self.store = QubitStore(host, neighbours, self._on_running)
        estimator = Estimator(host, neighbours, atlas)
        cutoffs = Cutoffs(host, store, cutoff_s, estimator.model.cutoff_on == "pair", self.flooding)
        self.end_purification = EndPurification(
            host, neighbours, atlas, store, estimator, self._minimum_of
        )
        self.swapping = Swapping(
            host, neighbours, atlas, store, cutoffs, estimator, self.end_purification.on_pair
        )
        self.circuits = Circuits(host, neighbours, atlas, self.swapping, self.flooding, self, boot)
        self.stock = Stockkeeping(host, neighbours, atlas, store, self.swapping, self.circuits)
        self.swapping.on_start = self.stock.start
        hold_off_s = self.settings.routing.hold_off_s
        self.signalling = Signalling(
            host, neighbours, self.circuits, hold_off_s, self._on_news, self._on_notice
        )
        entries, down = self.circuits.entries.values(), self.signalling.neighbours_down
        self.user = UserProtocols(host, neighbours, atlas, entries, protocols, boot, self._on_note)
        self._probing = atlas.probing(self.name)
        self.detection = Detection(
            host,
            policies.detection(self.name) if policies.detection else self._probing.policy(),
            self._on_verdict,
            self.signalling.on_dead_slots,
            self.user.on_reading if self.user.listens_to("on_reading") else None,
        )
        self.forwarding = Forwarding(
            host, neighbours, atlas, entries, self.detection, down, policies.forwarding
        )
        self.splicing = Splicing(
            *(host, neighbours, atlas, self.circuits, self.swapping, self.forwarding),
            *(self.signalling.failures, self._on_rerouted),
        )
        is_watched = self.user.listens_to("on_herald")
        self.on_herald = self._on_watched_herald if is_watched else self.swapping.on_herald
        self.release = store.release

    @property
    def contacts(self) -> dict[str, Contact]:
        """This node's contacts by neighbour."""
        return self.neighbours.contacts

    @cached_property
    def _handlers(self) -> Handlers:
        return {
            messages.Setup: self.splicing.on_setup,
            messages.Wake: self.circuits.on_wake,
            messages.Rest: self.circuits.on_rest,
            messages.Close: self.circuits.on_close,
            messages.Break: self.circuits.on_break,
            messages.Bypass: self.splicing.on_bypass,
            messages.Reroute: self.splicing.on_reroute,
            messages.Take: self.stock.on_take,
            messages.Claims: self.flooding.on_claims,
            messages.Track: self.swapping.on_track,
            messages.Joined: self.swapping.on_joined,
            messages.LinkOutcome: self.swapping.purification.on_outcome,
            messages.Drop: self.store.on_drop,
            messages.Revoke: self.store.on_drop,
            messages.Accept: self.end_purification.on_accept,
            messages.Purify: self.end_purification.on_purify,
            messages.Purified: self.end_purification.on_purified,
            messages.Notice: self.signalling.on_notice,
            messages.DeadLanes: self.signalling.on_dead_lanes,
            messages.Backing: self._on_backing,
            messages.Survey: self.signalling.on_survey,
            messages.Clear: self.signalling.on_clear,
            messages.Search: self.forwarding.on_search,
            messages.Found: self._on_found,
            messages.Repaired: self._on_repaired,
            messages.UserMessage: self.user.on_message,
            messages.Relay: lambda _sender, relay: self.relay(relay.route, relay.message),
            messages.Heartbeat: lambda _sender, _heartbeat: None,
        }

    def start(self) -> None:
        """Start our four protocols and the user's. Each of ours can also be started alone."""
        for machine in (self.detection, self.signalling, self.forwarding, self.swapping, self.user):
            machine.start()

    def greet(self) -> None:
        """After a crash, tell every neighbour that this node remembers nothing."""
        for neighbour in self.contacts:
            self.link(neighbour).channel.greet()

    def request(self, request: Request) -> None:
        """Begin serving a demand whose source is this node."""
        machines = self.circuits, self.signalling, self.forwarding
        flow = Flow(request, self.host, self.atlas, *machines, self.user.notes)
        self.flows[request.demand] = flow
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
        return self.neighbours.link(neighbour)

    def relay(self, route: Path, message: Message) -> None:
        """Send a message to the last node of ``route``; an empty route means this node."""
        self.neighbours.relay(route, message)

    def review_flows(self) -> None:
        """There is news of a failure: let every demand from this node choose its path again."""
        for flow in self.flows.values():
            flow.review_soon()

    def new_circuit_id(self, demand: int) -> str:
        """A name that no circuit has had."""
        return self.circuits.new_id(demand)

    def on_channel_reset(self, neighbour: str, undelivered: list[Message]) -> None:
        """Close the circuits on a link whose messages may have been lost."""
        entries = self.circuits.on_link(neighbour)
        self.host.emit("channel_reset", neighbour=neighbour, circuits=len(entries))
        for entry in entries:
            self.circuits.on_failure(entry, neighbour, tell=False)
        self.circuits.on_silence(neighbour)
        self.stock.on_channel_reset(neighbour)
        self.signalling.on_channel_reset(neighbour)
        self.forwarding.on_undelivered(neighbour, undelivered)
        if self.link(neighbour).usable:
            self.forwarding.on_repair(neighbour)

    def on_reachability(self, neighbour: str) -> None:
        """A neighbour fell silent, or answered again."""
        self.signalling.on_link_change(neighbour)
        self.circuits.on_silence(neighbour)

    def refuses(self, entry: CircuitEntry) -> bool:
        """Break a new circuit that needs a broken part of this node. Return whether it did."""
        if not self.stock.ahead_of(entry):
            return self.signalling.refuse_if_broken(entry)
        # It gets the contact's stock first, whatever has become of the fibre beneath.
        self.host.call_later(0.0, self._refuse_if_open, entry)
        return False

    def on_in_force(self, entry: CircuitEntry) -> None:
        """A circuit has opened, woken, or got a new way onward."""
        self.stock.on_in_force(entry)
        self.user.learn_ways(entry)

    def on_gap(self, entry: CircuitEntry) -> None:
        """A circuit has lost its next hop. Mend it once all the news of this instant is in."""
        self.host.call_later(0.0, self.splicing.find_way, entry)

    def on_closed(self, entry: CircuitEntry) -> None:
        """A circuit has closed here."""
        self.stock.on_circuits_change()
        if entry.index == 0 and (flow := self.flows.get(entry.circuit.demand)):
            flow.on_closed(entry.circuit)

    def _on_watched_herald(self, number: int, pair: int) -> None:
        port = self.slots[number].owner
        self.swapping.on_herald(number, pair)
        if port:
            self.user.on_herald(port.contact.neighbour)

    def _on_note(self) -> None:
        for flow in self.flows.values():
            flow.on_note()

    def _on_found(self, _sender: str, found: Found) -> None:
        if found.gap:
            self.splicing.on_found(found, found.gap)
        elif (flow := self.flows.get(found.demand)) and flow.on_found(found):
            self.review_flows()

    def _on_repaired(self, _sender: str, news: Repaired) -> None:
        if flow := self.flows.get(news.demand):
            flow.on_repaired()

    def _on_backing(self, sender: str, news: messages.Backing) -> None:
        if pool := self.neighbours.pool:
            pool.on_backing(sender, news)

    def _new_pool(self) -> PositionPool | None:
        if not (size := self.atlas.equipment.node(self.name).memories_per_node):
            return None
        lot_seed = None if self._sharing is None else self.atlas.seed
        return PositionPool(self.host, size, lambda slot: self.store.drop(slot), lot_seed)

    def _new_link(self, contact: Contact) -> SharedLink:
        channel = Channel(self.host, contact, self.settings, self._handlers, self)
        return SharedLink(
            self.host,
            contact,
            channel,
            self.stock.new_port(contact, channel),
            self.stock.on_lane_lost,
            self.flooding,
            self._sharing,
            self.atlas.seed,
            self.neighbours.pool,
        )

    def _is_open(self, circuit: str) -> bool:
        return circuit in self.circuits.entries

    def _on_claims_change(self) -> None:
        for flow in self.flows.values():
            flow.on_claims_change()
        if self._share_emitters:
            self._share_emitters(self.flooding.roster.timetable.emitter_shares(self.name))
        for link in self.links.values():
            link.divide()

    def _take(self, message: Message) -> None:
        self._handlers[type(message)](self.name, message)

    def _minimum_of(self, demand: int) -> float | None:
        flow = self.flows.get(demand)
        return flow.request.min_fidelity if flow else None

    def _refuse_if_open(self, entry: CircuitEntry) -> None:
        if entry.open:
            self.signalling.refuse_if_broken(entry)

    def _on_running(self, circuit: Circuit) -> None:
        if flow := self.flows.get(circuit.demand):
            flow.on_running(circuit)

    def _on_rerouted(self, circuit: Circuit) -> None:
        if flow := self.flows.get(circuit.demand):
            flow.on_rerouted(circuit)

    def _on_news(self) -> None:
        self.review_flows()
        for supply in self.stock.supplies.values():
            supply.on_news()

    def _on_verdict(self, failed: bool) -> None:
        self.signalling.on_verdict(failed)
        if failed:
            self.store.drop_all()
            # A lost probe dates the failure, but wrong readings do not.
            doubt_s = self._probing.probe_interval_s if self.detection.lost_probe else math.inf
            self.circuits.distrust_swaps(self.host.now() - doubt_s)
        self.stock.on_verdict(failed)

    def _on_notice(self, notice: Notice) -> None:
        self.forwarding.on_notice(notice)
