import json
import re
from dataclasses import dataclass

import pytest

from netsquid_qmroute.cli import main


@dataclass
class Answer:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


def row(answer, heading):
    """The cells after the first, in the first line of a table that starts with this heading."""
    line = next(line for line in answer.out.splitlines() if line.strip().startswith(heading))
    return re.split(r"\s{2,}", line.strip())[1:]


@pytest.fixture
def qmroute(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return Answer(stop.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def quick_reports(monkeypatch):
    """Leave out the figures, which take seconds; each command has one test with its page."""
    for kind in ("run", "comparison", "sweep", "requirement"):
        monkeypatch.setattr(
            f"netsquid_qmroute.report.write_{kind}_report", lambda *_, **__: "report.html"
        )


@pytest.fixture
def undrawn(monkeypatch):
    """Write the page, and build its figures, but leave the slow drawing to the reports' tests."""
    from matplotlib.figure import Figure

    blank, save = Figure(figsize=(0.1, 0.1)), Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, *where, **how: save(blank, *where, **how))
