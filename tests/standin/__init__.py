"""A strict stand-in for the part of NetSquid that the plugin uses. It is not NetSquid."""

from contextlib import contextmanager
from importlib.machinery import PathFinder


def netsquid_is_installed():
    return PathFinder.find_spec("netsquid") is not None


@contextmanager
def netsquid_or_standin():
    yield None
