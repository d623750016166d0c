"""Writes docs/validation.md: ``python -m tests.physics.validation``."""

import warnings
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from netsquid_qmroute import QmrouteWarning
from netsquid_qmroute.physics import PathUse, predict
from netsquid_qmroute.physics.path_use import PLAIN_USE
from tests.physics import heralding_cases, published
from tests.physics.chains import line

TEMPLATE = Path(__file__).with_name("validation_template.md")
PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
_NAMES = {
    "time": "Time",
    "fidelity": "Fidelity",
    "key_fraction": "Key fraction",
    "success": "Success",
}
_NOTES = "Each note says where the source's value came from, and then gives the model."
_MARKS = {"abstract": "A", "survey": "S"}


@dataclass(frozen=True)
class Experiment:
    """A measured result, where we read it, and the nearest preset."""

    name: str
    read_in: str
    lengths_km: list
    hardware: dict
    measured: dict
    remark: str
    use: PathUse = PLAIN_USE


_HUMPHREYS = "Humphreys et al., Nature 558, 268 (2018): NV, 2 m"
_STOLK = "Stolk et al., Sci. Adv. 10, eadp6442 (2024): NV, 25 km of deployed fibre"
_IONS = "Zenodo record 7031041: ions, 520 m"
_DEPLOYED = {"heralding": {"alpha": 0.25}, "attenuation_db_per_km": 0.45}
EXPERIMENTS = [
    Experiment(
        _HUMPHREYS,
        "survey",
        [0.002],
        {"preset": "nv"},
        {"rate": 6, "fidelity": 0.81},
        "The preset was built from this experiment, so this is no check.",
    ),
    Experiment(
        _HUMPHREYS,
        "survey",
        [0.002],
        {"preset": "nv", "heralding": {"alpha": 0.3}},
        {"rate": 39, "fidelity": 0.60},
        "Only alpha is changed, so this checks the single-click model.",
    ),
    Experiment(
        _HUMPHREYS,
        "survey",
        [0.002],
        {"preset": "avis_nv"},
        {"rate": 6, "fidelity": 0.81},
        "The baseline has more light, a shorter attempt and no phase noise.",
    ),
    Experiment(
        _STOLK,
        "survey",
        [25],
        {"preset": "nv", **_DEPLOYED},
        {"rate": 0.022, "fidelity": 0.534},
        "The preset has no loss or noise from frequency conversion, and attempts without pause.",
    ),
    Experiment(
        _IONS,
        "abstract",
        [0.52],
        {"preset": "trapped_ion"},
        {"success": 4e-5, "fidelity": 0.882},
        "The preset was built from this experiment, so this is no check.",
    ),
    Experiment(
        _IONS,
        "abstract",
        [0.52],
        {"preset": "avis_ion"},
        {"success": 4e-5, "fidelity": 0.882},
        "The baseline has perfect emission and no coincidence window, so it is an upper bound.",
    ),
    Experiment(
        "Stephenson et al., PRL 124, 110501 (2020): ions, 2 m",
        "survey",
        [0.002],
        {"preset": "avis_ion"},
        {"rate": 182, "success": 2.18e-4, "fidelity": 0.94},
        "The rates agree by chance: that apparatus succeeds less often and attempts more often.",
    ),
    Experiment(
        "Krutyanskiy et al., PRL 130, 213601 (2023): ion repeater, two links of 25 km",
        "survey",
        [25, 25],
        {"preset": "avis_ion"},
        {"rate": 5.9, "fidelity": 0.72},
        "Our ends measure at once too, but are ions, with a station halfway along each link.",
        PathUse(measure=True),
    ),
]


def allowed(case, quantity, figure):
    """The case's tolerance; where that is for exact values and ours is simulated, 3 errors."""
    tolerance = case["tolerance"][quantity]
    for_exact_values = tolerance < 2e-6 * case["reference"][quantity]
    return max(tolerance, 3 * figure.error) if for_exact_values else tolerance


def heralding_errors():
    """The largest relative error of a success, and absolute error of a matrix entry."""
    pairs = [(heralding_cases.link_of(case), case) for case in heralding_cases.CASES]
    return (
        max(abs(link.success / case["success"] - 1) for link, case in pairs),
        max(np.abs(link.fresh.matrix - case["rho"]).max() for link, case in pairs),
    )


def preset_figures(experiment):
    """What the preset gives in the experiment's layout, with one slot on each link."""
    equipment, path = line(experiment.lengths_km, memories_per_link=1, **experiment.hardware)
    prediction = predict(equipment, path, experiment.use)
    success = equipment.link(*path[:2]).success
    return {"rate": prediction.rate_per_s, "success": success, "fidelity": prediction.fidelity}


def _row(*cells):
    return f"| {' | '.join(cells)} |"


def _settings(keys):
    return ", ".join(
        f"{key}: {{{_settings(value)}}}" if isinstance(value, dict) else f"{key}: {value}"
        for key, value in keys.items()
    )


def _theory(share):
    """The table with its sources, and the cases that are outside their tolerance."""
    rows = ["| Case | Quantity | Source's | Ours | Tolerance |", "| --- " * 5 + "|"]
    notes, outside = ["", "### Sources and models", "", _NOTES, ""], {}
    by_source = sorted(published.CASES.values(), key=lambda case: case["source"])
    for source, cases in groupby(by_source, key=lambda case: case["source"]):
        models = {}
        for case in cases:
            name = case["id"]
            origins = models.setdefault(case["model"], {})
            origins.setdefault(case["reference_origin"], []).append(f"`{name}`")
            label = f"`{name}` ({_settings(case['parameters'])})"
            for quantity, figure in published.figures(name, share).items():
                theirs, tolerance = case["reference"][quantity], allowed(case, quantity, figure)
                ours = f"{figure.value:.6g}" + (f" ± {figure.error:.2g}" if figure.error else "")
                if not abs(figure.value - theirs) <= tolerance:
                    outside[name] = published.DIFFERENCES.get(name)
                    ours = f"**{ours}**"
                rows.append(
                    _row(label, _NAMES[quantity], f"{theirs:.6g}", ours, f"{tolerance:.2g}")
                )
                label = ""
        notes += [f"**{source}**", ""]
        for model, origins in models.items():
            values = (f"{', '.join(names)}: {origin}." for origin, names in origins.items())
            notes.append(f"- {' '.join(values)} {model}")
        notes.append("")
    return rows + notes, outside


def experiments_table():
    units = {"rate": "{:.3g} pairs/s", "success": "success {:.3g}", "fidelity": "fidelity {:.3g}"}
    yield "| Experiment | Read | Measured | Hardware | Ours | Remark |"
    yield "| --- " * 6 + "|"
    for experiment in EXPERIMENTS:
        measured, ours = (
            ", ".join(units[key].format(figures[key]) for key in experiment.measured)
            for figures in (experiment.measured, preset_figures(experiment))
        )
        hardware = f"`{_settings(experiment.hardware)}`"
        mark = _MARKS[experiment.read_in]
        yield _row(experiment.name, mark, measured, hardware, ours, experiment.remark)


def page(share=1.0):
    """The page's text, and the cases that disagree, each with its explanation or None."""
    tables, outside = _theory(share)
    success_error, state_error = heralding_errors()
    text = TEMPLATE.read_text(encoding="utf-8").format(
        links=len(heralding_cases.CASES),
        success_error=success_error,
        state_error=state_error,
        cases=len(published.CASES),
        agreeing=len(published.CASES) - len(outside),
        differences="\n".join(
            f"- `{name}`: {why or 'Not explained.'}" for name, why in outside.items()
        ),
        tables="\n".join(tables),
        experiments="\n".join(experiments_table()),
    )
    return text, outside


if __name__ == "__main__":
    warnings.simplefilter("ignore", QmrouteWarning)
    text, outside = page()
    PAGE.write_text(text, encoding="utf-8")
    print(f"Wrote {PAGE}")
    if unexplained := [name for name, why in outside.items() if why is None]:
        raise SystemExit(f"Outside their tolerance, and not explained: {', '.join(unexplained)}")
