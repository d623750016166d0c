"""Pair states, memory noise, swapping, purification, and the hardware of nodes and links."""

from .equipment import Equipment, LinkModel, NodeModel
from .fibre import draw_attempts, fibre_delay_s
from .hardware import Hardware, LinkOverride, NodeOverride
from .key_rate import secret_key_fraction
from .noise import T1T2, Dephasing, Depolarising, MemoryNoise
from .prediction import Prediction, estimate, predict, purification_rounds
from .purification import purification_branches, purify
from .states import PairState, swap

__all__ = [
    "T1T2",
    "Dephasing",
    "Depolarising",
    "Equipment",
    "Hardware",
    "LinkModel",
    "LinkOverride",
    "MemoryNoise",
    "NodeModel",
    "NodeOverride",
    "PairState",
    "Prediction",
    "draw_attempts",
    "estimate",
    "fibre_delay_s",
    "predict",
    "purification_branches",
    "purification_rounds",
    "purify",
    "secret_key_fraction",
    "swap",
]
