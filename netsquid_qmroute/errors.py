"""The errors and warnings that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class QmrouteError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(QmrouteError, ValueError):
    """A file, scenario or argument is wrong. The message names the place and the mend."""


class UnknownNodeError(InputError):
    """A name is not that of a node in the network."""


class NoRouteError(QmrouteError):
    """No path, or no set of paths, meets the request."""


class QmrouteWarning(UserWarning):
    """The work goes on, but something may make the result other than the user expects."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return `` Did you mean 'x'?`` for the nearest choice, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in sorted(choices, reverse=True)}
    folded = word.casefold()
    nearest = get_close_matches(folded, by_folded, n=1) or sorted(
        (choice for choice in by_folded if folded and choice.startswith(folded)), key=len
    )
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
