"""The ``qmroute`` command."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NoReturn

from ..errors import QmrouteError
from . import terminal
from .app import app


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command, by default with the arguments of this process, and exit with its status."""
    raise SystemExit(_status_of(arguments))


def _status_of(arguments: Sequence[str] | None) -> int:
    with terminal.plain_streams():
        try:
            app(arguments, prog_name="qmroute")
        except SystemExit as stop:
            return int(stop.code or 0)
        except KeyboardInterrupt:
            return terminal.INTERRUPTED
        except QmrouteError as error:
            terminal.tell(f"Error: {error}")
            if (mismatch := _numpy_mismatch()) and mismatch not in str(error):
                terminal.tell(f"This may be why. {mismatch}")
            return terminal.BAD_INPUT
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            terminal.tell(f"Error: {place}{error.strerror or error}.")
            return terminal.BAD_INPUT
        except Exception as error:
            if not (mismatch := _numpy_mismatch()):
                raise
            terminal.tell(f"Error: {mismatch}\nThe command stopped at {error!r}.")
            return terminal.BAD_INPUT
    return 0


def _numpy_mismatch() -> str | None:
    """Libraries that do not fit numpy fail in ways that do not say so."""
    from ..protocols.netsquid_import import numpy_mismatch

    return numpy_mismatch()
