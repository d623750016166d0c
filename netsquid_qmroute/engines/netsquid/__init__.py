"""The NetSquid engine, and ``attach``. NetSquid is imported when one of them is first used."""

from .entry import attach, open_simulation
from .handover import Pair, PairRequest

__all__ = ["Pair", "PairRequest", "attach", "open_simulation"]
