"""Named random streams, so that one kind of draw never shifts another."""

import random
from hashlib import blake2b


def stream_seed(seed: int, *names: object) -> int:
    """A 64-bit number that depends only on the seed and the names."""
    return int.from_bytes(blake2b(repr((seed, *names)).encode(), digest_size=8).digest(), "big")


def stream(seed: int, *names: object) -> random.Random:
    """The stream with this name."""
    return random.Random(stream_seed(seed, *names))
