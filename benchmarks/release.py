"""Time a Python process on today's code or on that of release 0.2.0, from a clone's history."""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

RELEASE = "76950bc"
TODAY = Path(__file__).resolve().parent.parent


@contextmanager
def released_tree():
    """A folder with the release's files."""
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=TODAY, capture_output=True, check=True
    )
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        # The release needs it, and today's code does not.
        pip = [sys.executable, "-m", "pip", "--disable-pip-version-check", "install", "--quiet"]
        subprocess.run([*pip, "--target", folder, "simpy>=4.1"], check=True)
        yield Path(folder)


def cpu_seconds(arguments, tree=TODAY):
    """The CPU time of the whole process ``python *arguments``, with the package in ``tree``."""
    environment = {**os.environ, "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"}
    # Without it, the release would be compiled anew for every run.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *map(str, arguments)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, cwd=tree, env=environment, text=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
