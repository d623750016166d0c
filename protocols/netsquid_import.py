"""Whether NetSquid and the libraries beside it can be used, and what to tell the user if not."""

from __future__ import annotations

import sys
import warnings
from importlib import import_module, metadata
from types import ModuleType

from packaging.requirements import Requirement

from ..errors import QmrouteError

# One command, so that pip chooses the versions of all libraries to fit NetSquid's numpy.
INSTALL_COMMAND = "pip install --extra-index-url https://pypi.netsquid.org '.[netsquid]'"
HOW_TO_INSTALL = (
    "With an account from https://netsquid.org, run this in your clone of netsquid-qmroute: "
    + INSTALL_COMMAND
)

_NEWEST_PYTHON = (3, 12)
# By library that is compiled against numpy, a module that shows whether it works.
_BUILT_ON_NUMPY = {
    "scipy": "scipy.sparse",
    "pandas": "pandas",
    "contourpy": "contourpy",
    "matplotlib": "matplotlib",
    "rustworkx": "rustworkx",
}


class NetSquidUnavailableError(QmrouteError, ImportError):
    """NetSquid is not installed or, if ``installed``, fails when it is imported."""

    installed = False


def require_netsquid() -> ModuleType:
    """Import and return ``netsquid``, or raise NetSquidUnavailableError."""
    try:
        return import_module("netsquid")
    except Exception as cause:
        absent = isinstance(cause, ModuleNotFoundError) and cause.name == "netsquid"
        error = NetSquidUnavailableError(_absence() if absent else _breakage(cause))
        error.installed = not absent
        raise error from None


def numpy_too_new() -> str | None:
    """That NetSquid is not made for this numpy, if so."""
    version = import_module("numpy").__version__
    if int(version.partition(".")[0]) < 2:
        return None
    return f"NetSquid needs numpy<2, and this is numpy {version}."


def numpy_mismatch() -> str | None:
    """The libraries that declare a need for another numpy, and the mend. None is imported."""
    version = import_module("numpy").__version__
    unmet = [
        f"{name} {metadata.version(name)} needs numpy{need.specifier}"
        for name in _BUILT_ON_NUMPY
        for need in _needs_of(name)
        if need.name == "numpy" and not need.specifier.contains(version, prereleases=True)
    ]
    return _with_mend(f"This is numpy {version}, but {', and '.join(unmet)}.") if unmet else None


def broken_library() -> str | None:
    """A mismatch of numpy, or else a library that fails to import by itself, and the mend."""
    if mismatch := numpy_mismatch():
        return mismatch
    version = import_module("numpy").__version__
    for name, module in _BUILT_ON_NUMPY.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                import_module(module)
        except Exception as cause:
            return _with_mend(f"{name} does not work beside numpy {version} ({_told(cause)}).")
    return None


def _needs_of(library: str) -> list[Requirement]:
    try:
        needs = list(map(Requirement, metadata.requires(library) or ()))
    except (metadata.PackageNotFoundError, ValueError):
        return []
    return [need for need in needs if not need.marker or need.marker.evaluate({"extra": ""})]


def _with_mend(problem: str) -> str:
    return (
        f"{problem} Let pip choose versions that fit each other. {HOW_TO_INSTALL}\n"
        f"Or, if you do not use NetSquid: pip install --upgrade numpy {' '.join(_BUILT_ON_NUMPY)}"
    )


def _told(cause: Exception) -> str:
    return f"{type(cause).__name__}: {' '.join(str(cause).split())}"


def _absence() -> str:
    too_new = sys.version_info[:2] > _NEWEST_PYTHON
    python = " NetSquid 1.1.8 needs Python {}.{} or older.".format(*_NEWEST_PYTHON) * too_new
    return (
        "This needs NetSquid, which is not installed. The embedded engine works without it."
        f"{python} {HOW_TO_INSTALL}"
    )


def _breakage(cause: Exception) -> str:
    too_new = None if isinstance(cause, ModuleNotFoundError) else numpy_too_new()
    if library := broken_library():
        parts = "The libraries beneath NetSquid do not fit each other.", too_new, library
    else:
        parts = f"NetSquid fails to import ({_told(cause)}).", too_new, HOW_TO_INSTALL
    return " ".join(filter(None, parts))
