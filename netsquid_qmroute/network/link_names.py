"""Finding the link that a text such as ``Den Haag-Delft`` or ``(A, B)`` names."""

from __future__ import annotations

import re
from itertools import islice

from ..errors import InputError
from .model import Network
from .parsing.values import shown

DASH = re.compile("<?-+>?|[\u2013\u2014\u2192\u2194]")
_JOINT = re.compile(rf"\s?(?:{DASH.pattern}|[:;,/|_~]|\bto\b)\s?|\s")
_MOST_JOINTS = 50
_BRACKETS_AND_QUOTES = "[]()'\" "


def link_named(text: str, network: Network) -> tuple[str, str]:
    """The ends of the one link that the text can name, whatever marks its nodes' names hold."""

    def bare(name: str) -> str:
        return name if name in network.nodes else name.strip(_BRACKETS_AND_QUOTES)

    joints = islice(_JOINT.finditer(text), _MOST_JOINTS)
    pairs = {(bare(text[: joint.start()]), bare(text[joint.end() :])) for joint in joints}
    links, error = [], InputError(f"{shown(text)} is no link; write its two ends, as in A - B.")
    # The error that is left is that of the reading with the most known nodes.
    for pair in sorted(pairs, key=lambda pair: (sum(n in network.nodes for n in pair), pair)):
        try:
            network.middle_span(*pair)
            links.append(pair)
        except InputError as problem:
            error = problem
    if len(links) > 1:
        either = " or ".join(f"{a!r} to {b!r}" for a, b in links)
        raise InputError(f"{shown(text)} may be {either}. Give a link's ends in two columns.")
    if not links:
        raise error
    return links[0]
