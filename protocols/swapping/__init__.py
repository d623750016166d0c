"""The data plane: all that happens to a qubit from its herald to its delivery."""

from .swapper import Swapping

__all__ = ["Swapping"]
