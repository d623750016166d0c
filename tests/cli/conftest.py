import json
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
    """Leave out the figures, which take seconds; each command has one test with them."""
    for name in ("write_run_report", "write_comparison_report", "write_sweep_report"):
        monkeypatch.setattr(f"netsquid_qmroute.report.{name}", lambda *_: "report.html")
