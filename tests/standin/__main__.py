"""Run a script that imports NetSquid: ``python -m tests.standin examples/netsquid_attach.py``."""

import runpy
import sys

from . import netsquid_is_installed, netsquid_or_standin

if len(sys.argv) < 2:
    sys.exit(__doc__)
if not netsquid_is_installed():
    print("Running on the stand-in in tests/standin, not on NetSquid.", file=sys.stderr)
del sys.argv[0]
with netsquid_or_standin():
    runpy.run_path(sys.argv[0], run_name="__main__")
