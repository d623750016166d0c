"""Files that release 0.2.0 wrote. Every later release must open them; never regenerate them."""

import json
from pathlib import Path

import pandas as pd

import netsquid_qmroute as qm

SAVED = Path(__file__).with_name("0.2.0-saved")


def test_a_result_opens_whole():
    saved, result = json.loads((SAVED / "result.json").read_text()), qm.load_result(SAVED)
    assert saved["version"] == "0.2.0"
    assert json.loads(json.dumps(result.to_dict())) == saved
    assert len(result.pairs()) == sum(demand["delivered"] for demand in saved["demands"]) > 0
    assert qm.load_scenario(saved["scenario"]).demands[0].weight == 2


def test_a_sweep_opens_with_every_figure():
    saved = pd.read_csv(SAVED / "sweep" / "results.csv").select_dtypes("number")
    figures = saved.drop(columns="file_format").dropna(axis="columns", how="all")
    runs = qm.load_runs(SAVED / "sweep")
    pd.testing.assert_frame_equal(runs[figures.columns], figures, check_dtype=False)
