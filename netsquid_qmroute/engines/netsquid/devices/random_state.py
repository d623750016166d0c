"""Keep the plugin's measurements off the user's random state."""

from __future__ import annotations

from typing import Any

import netsquid as ns
import numpy as np
from netsquid.util.simtools import get_random_state

from ...randomness import stream_seed


class OwnGenerator:
    """Within ``with``, NetSquid draws from a generator of the plugin's own. It may be nested."""

    def __init__(self, seed: int) -> None:
        self.generator = np.random.RandomState(stream_seed(seed, "measurements") % 2**32)
        self._set_aside: list[Any] = []

    def __enter__(self) -> None:
        self._set_aside.append(get_random_state())
        ns.set_random_state(rng=self.generator)

    def __exit__(self, *_: object) -> None:
        ns.set_random_state(rng=self._set_aside.pop())
