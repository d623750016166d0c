"""Pair states, memory noise, swapping, purification, and the hardware of nodes and links."""

from .._moved import moved_from
from .cautions import cautions
from .fibre import draw_attempts, fibre_delay_s
from .hardware.equipment import Equipment
from .hardware.heralding import Heralding
from .hardware.models import LinkModel, NodeModel
from .hardware.settings import Hardware, LinkOverride, NodeOverride
from .held_shares import predict_held_shares
from .key_rate import secret_key_fraction
from .noise import T1T2, Dephasing, Depolarising, MemoryNoise
from .path_use import PathUse, swap_ranks
from .prediction import Prediction, predict, predict_purified, purification_rounds, purified_link
from .prediction.pair_state import estimate
from .purification import Gates, purification_branches, purify
from .states import PairState, swap, swap_branches

__all__ = [
    "T1T2",
    "Dephasing",
    "Depolarising",
    "Equipment",
    "Gates",
    "Hardware",
    "Heralding",
    "LinkModel",
    "LinkOverride",
    "MemoryNoise",
    "NodeModel",
    "NodeOverride",
    "PairState",
    "PathUse",
    "Prediction",
    "cautions",
    "draw_attempts",
    "estimate",
    "fibre_delay_s",
    "predict",
    "predict_held_shares",
    "predict_purified",
    "purification_branches",
    "purification_rounds",
    "purified_link",
    "purify",
    "secret_key_fraction",
    "swap",
    "swap_branches",
    "swap_ranks",
]

__getattr__ = moved_from(__name__)
