"""The decisions of a single node that a user can replace."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .detection.detector import DetectionPolicy
from .forwarding.search_step import ForwardingPolicy
from .link.sharing_policy import SharingPolicy


@dataclass(frozen=True)
class Policies:
    """Your own decisions, each in place of ours.

    Attributes:
        forwarding: The step of a search.
        detection: A function of a node's name that makes its detection policy.
        sharing: A function from a ``LinkView`` to the ``Division`` of that link's lanes.
    """

    forwarding: ForwardingPolicy | None = None
    detection: Callable[[str], DetectionPolicy] | None = None
    sharing: SharingPolicy | None = None
