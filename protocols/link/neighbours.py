"""A node's ends of its links, and the way to send a message beyond them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

from ..host import Contact
from ..messages import Message, Path, Relay
from .circuit_state import Slot
from .pool import PositionPool
from .shared_link import SharedLink


class Neighbours:
    """Builds each link when it is first needed, so that an idle node costs next to nothing.

    ``take`` handles a message whose route ends at this node. A node with a ``pool`` has all its
    slots there.
    """

    def __init__(
        self,
        contacts: Callable[[], Iterable[Contact]],
        new_link: Callable[[Contact], SharedLink],
        take: Callable[[Message], None],
        pool: PositionPool | None = None,
    ) -> None:
        self.links: dict[str, SharedLink] = {}
        self.pool = pool
        self.slots: dict[int, Slot] = dict(enumerate(pool.slots)) if pool else {}
        self._list_contacts = contacts
        self._new_link = new_link
        self._take = take

    @cached_property
    def contacts(self) -> dict[str, Contact]:
        """This node's contacts by neighbour."""
        return {contact.neighbour: contact for contact in self._list_contacts()}

    def link(self, neighbour: str) -> SharedLink:
        """This node's end of the link to a neighbour."""
        link = self.links.get(neighbour)
        if link is None:
            link = self.links[neighbour] = self._new_link(self.contacts[neighbour])
            self.slots.update((slot.number, slot) for slot in link.slots)
        return link

    def send(self, neighbour: str, message: Message) -> None:
        """Send a message to a neighbour."""
        self.link(neighbour).channel.send(message)

    def relay(self, route: Path, message: Message) -> None:
        """Send a message to the last node of ``route``; an empty route means this node."""
        if route:
            self.send(route[0], Relay(route[1:], message))
        else:
            self._take(message)
