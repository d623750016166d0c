"""The invariants, and the error that reports a breach of one."""

from enum import Enum

from ..errors import QmrouteError


class Invariant(Enum):
    """What must hold in every run."""

    SLOT_HELD_ONCE = "no slot is held twice"
    LEGAL_SLOT_MOVES = "a slot makes only the moves of its table"
    NO_SLOT_LEAKED = "no slot is leaked"
    DELIVERED_ONCE = "no pair is delivered twice"
    DELIVERED_AT_BOTH_ENDS = "no pair is delivered at one end only for good"
    ENDS_AGREE = "both ends agree on a pair's identity"
    TRUE_PATH = "a pair is credited to the path that it came by"
    CORRECTED = "a delivered pair has had the right correction"
    NO_LOOP = "no forwarding loop"
    CAUSALITY = "no node acts on a failure before news of it could have arrived"
    DELIVERY_RESUMES = "delivery resumes whenever a healthy path exists"


class InvariantError(QmrouteError):
    """An invariant does not hold: a protocol or a policy is at fault."""

    def __init__(self, invariant: Invariant, time_s: float, evidence: str) -> None:
        super().__init__(invariant, time_s, evidence)
        self.invariant = invariant
        self.time_s = time_s
        self.evidence = evidence

    def __str__(self) -> str:
        return f"Invariant broken at {self.time_s:.9f} s ({self.invariant.value}): {self.evidence}"
