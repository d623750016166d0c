"""The protocols' own greedy search, carried out at once: with no clock and no channels."""

from __future__ import annotations

from collections import deque
from types import SimpleNamespace
from typing import Any

from ...protocols import Atlas
from ...protocols.forwarding.forwarder import Forwarding, ForwardingPolicy
from ...protocols.knowledge.known_failures import LinkStateView
from ...protocols.messages import Found, Message, Path, Search


class DrySearch:
    """Nodes that know which of their own neighbours and links are down, and nothing more."""

    def __init__(self, atlas: Atlas, truth: LinkStateView, policy: ForwardingPolicy | None) -> None:
        self.now_s = 0.0
        self._atlas, self._truth, self._policy = atlas, truth, policy
        self._post: deque[tuple[str, Message]] = deque()
        self._nodes: dict[str, Forwarding] = {}

    def host(self, name: str) -> Any:
        """As much of a ``Host`` as a search uses."""
        return SimpleNamespace(name=name, now=lambda: self.now_s, emit=lambda *_, **__: None)

    def node(self, name: str) -> Forwarding:
        """A node's part in searches."""
        if name not in self._nodes:
            failed, contacts = self._truth.failed, self._atlas.service.network.contacts(name)
            down = {other for other in contacts if (other, None) in failed}
            detection: Any = SimpleNamespace(failed=(name, None) in failed)
            neighbours = self._neighbours(name)
            node = self._nodes[name] = Forwarding(
                self.host(name), neighbours, self._atlas, [], detection, down, self._policy
            )
            node.start()
        return self._nodes[name]

    def answer(self) -> Found | None:
        """Carry the search that has begun to its end. None if there is none."""
        while self._post:
            name, message = self._post.popleft()
            if isinstance(message, Found):
                return message
            if isinstance(message, Search):
                self.node(name).on_search(name, message)
        return None

    def _neighbours(self, name: str) -> Any:
        def relay(route: Path, message: Message) -> None:
            self._post.append((route[-1] if route else name, message))

        cut = [other for node, other in self._truth.failed if node == name and other is not None]
        return SimpleNamespace(
            links={other: SimpleNamespace(usable=False) for other in cut},
            send=lambda neighbour, message: relay((neighbour,), message),
            relay=relay,
        )
