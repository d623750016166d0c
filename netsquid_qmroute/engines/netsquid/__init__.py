"""The NetSquid engine, and ``attach``. NetSquid is imported when one of them is first used."""

from ..._moved import moved_from
from .delivered_pairs import Pair, PairRequest
from .devices.programs import Programs, ProgramSteps
from .entry import attach, open_simulation

__all__ = ["Pair", "PairRequest", "ProgramSteps", "Programs", "attach", "open_simulation"]

__getattr__ = moved_from(__name__)
