"""Units, inf and none in settings, and suggestions for keys in another unit."""

import math

import pytest

from netsquid_qmroute import simulate
from netsquid_qmroute.errors import InputError
from netsquid_qmroute.experiments.scenario import load_scenario
from netsquid_qmroute.quantities import dimension_of, quantity, suggest_key
from netsquid_qmroute.validation import Settings

BASE = {
    "network": {"links": [{"a": a, "b": b, "length_km": 10} for a, b in ("AB", "BD", "AC", "CD")]},
    "demands": [{"source": "A", "target": "D"}],
    "duration_s": 0.01,
}


def scenario(**values):
    return load_scenario(BASE).with_values(values)


@pytest.mark.parametrize(
    ("text", "key", "expected"),
    [
        ("5 ms", "at_s", 0.005),
        ("0.3ms", "at_s", 0.0003),
        ("1e3 \u00b5s", "at_s", 0.001),
        ("7\xa0\u03bcs", "at_s", 7e-6),
        ("2 Hours", "mtbf_s", 7200),
        ("1.5 min", "mtbf_s", 90),
        ("500 m", "length_km", 0.5),
        ("10 miles", "length_km", 16.09344),
        ("10 KHz", "rate_per_s", 1e4),
        ("2 MHz", "rate_per_s", 2e6),
        ("2 mHz", "rate_per_s", 0.002),
        ("3 per ms", "rate_per_s", 3000),
        ("36/h", "rate_per_s", 0.01),
        ("90 deg", "phase_sigma", math.pi / 2),
        ("0.0002 dB/m", "attenuation_db_per_km", 0.2),
        ("2e8 m/s", "speed_km_per_s", 2e5),
        ("99 %", "link_fidelity", 0.99),
        ("never", "repair_s", math.inf),
    ],
)
def test_a_quantity_is_exactly_the_number_in_the_unit_of_its_key(text, key, expected):
    assert quantity(text, key) == expected


@pytest.mark.parametrize(
    ("text", "key"),
    [
        *(("5 m", "at_s"), ("5 Ms", "at_s"), ("5 ms", "rate_per_s"), ("5 mhz", "rate_per_s")),
        *(("1,5 ms", "at_s"), ("5 ms", "z"), ("5 %", "at_s"), ("ms", "at_s"), (True, "at_s")),
    ],
)
def test_a_wrong_or_ambiguous_unit_is_refused(text, key):
    with pytest.raises(InputError, match=f"{key} must be a number"):
        quantity(text, key)


def test_every_key_with_a_unit_takes_one():
    def models(base):
        return [m for model in base.__subclasses__() for m in (model, *models(model))]

    keys = [(m, key) for m in models(Settings) for key in m.model_fields if dimension_of(key)]
    keys = [(m, key) for m, key in keys if key not in getattr(m, "_misplaced", ())]
    assert len(keys) > 30
    for model, key in keys:
        with pytest.raises(InputError, match=f"{key}: must be a number, alone or with a unit"):
            model.parse({key: "5 parsecs"}, "here")


def test_units_and_words_give_the_same_run_as_numbers_and_null():
    written = scenario(
        duration_s="10 ms",
        hardware={"cutoff_s": math.inf, "preparation_s": "20 us", "preset": "none"},
        routing={"purification": "none", "strategy": "none"},
        failures=[{"node": "B", "at_s": "5 ms", "repair_s": "None"}],
        random_failures="none",
    )
    plain = scenario(
        hardware={"cutoff_s": None, "preparation_s": 2e-5, "preset": None},
        routing={"purification": None, "strategy": "none"},
        failures=[{"node": "B", "at_s": 0.005}],
    )
    assert written.to_dict() == plain.to_dict()


def test_a_node_may_be_named_none_or_inf():
    failures = [{"node": "None", "at_s": 0}, {"node": "inf", "at_s": 0}]
    assert [failure.node for failure in scenario(failures=failures).failures] == ["None", "inf"]


@pytest.mark.filterwarnings("ignore:random_failures")
def test_what_is_endless_never_happens():
    endless = scenario(
        hardware={"memory": {"model": "t1_t2", "t1_s": "inf", "t2_s": "inf"}, "link_fidelity": 1},
        routing=dict.fromkeys(("hold_off_s", "retry_interval_s", "degree_threshold"), "inf"),
        detection={"probe_interval_s": "never", "heartbeat_interval_s": "never"},
        random_failures=[{"mtbf_s": "inf", "mttr_s": "inf"}],
    )
    result = simulate(endless)
    assert result["failures"] == []
    assert result["demands"][0]["mean_fidelity"] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("length_scale", 1e300),
        ("length_scale", 1e308),
        ("duration_s", 5e-324),
        ("default_length_km", 1e300),
        ("network.links.0.length_km", 1e300),
        ("classical.delay_s", 1e300),
        ("classical.jitter_s", "1e10 yr"),
        ("routing.time_slice_s", 1e300),
        ("hardware.attempt_period_s", 1e300),
        ("hardware.swap_duration_s", 1e300),
        ("hardware.attenuation_db_per_km", 1e300),
        ("hardware.speed_km_per_s", 1e-300),
        ("hardware.nodes.B.swap_duration_s", 1e300),
        pytest.param("detection.good_in_a_row", 10**400, id="a count beyond a float"),
    ],
)
def test_an_absurd_number_is_refused_in_one_line_that_names_its_key(key, value):
    with pytest.raises(InputError, match=key.split(".")[-1]) as error:
        simulate(scenario(**{key: value}))
    assert "\n" not in str(error.value) and len(str(error.value)) < 160


def test_a_huge_time_is_never_where_never_is_allowed():
    keys = ("hardware.cutoff_s", "routing.hold_off_s", "detection.heartbeat_interval_s")
    huge, never = (simulate(scenario(**dict.fromkeys(keys, value))) for value in (1e300, "never"))
    assert huge["demands"][0]["good"] == never["demands"][0]["good"] > 0


@pytest.mark.parametrize("key", ["duration_s", "hardware.attempt_period_s", "default_length_km"])
def test_inf_is_not_null_where_null_means_something_else(key):
    with pytest.raises(InputError, match="must be a finite number"):
        scenario(**{key: "inf"})


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("duration_ms", 10, "duration_s: 0.01, or duration_s: 10 ms"),
        ("durationMs", 10, "duration_s: 0.01"),
        ("duration", 10, "'duration_s'? It is in seconds"),
        ("hardware.cutoff_ns", 5000, "cutoff_s: 5e-06"),
        ("hardware.attenuation_db_per_m", 0.0002, "attenuation_db_per_km: 0.2,"),
        ("demands.0.rate_khz", 2, "rate_per_s: 2000,"),
        ("repeater_spacing_m", 500, "repeater_spacing_km: 0.5,"),
        ("detection.probe_rate_hz", 5, "Known keys"),
        ("network.links.0.distance_m", 500, "length_km: 0.5,"),
        ("network.links.0.distance", 500, "'length_km'? It is in km"),
    ],
)
def test_a_suggestion_converts_the_value(key, value, advice):
    with pytest.raises(InputError) as error:
        scenario(**{key: value})
    assert advice in str(error.value)
    assert "?." not in str(error.value)


def test_a_demand_written_as_a_pair_gets_one_error():
    with pytest.raises(InputError) as error:
        scenario(demands=[["A", "D"]])
    assert str(error.value).endswith("such as {source: A, target: D}, not a list.")
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("path", [r"C:\Users\me\links.csv", r"C:\new\table.csv"])
def test_a_windows_path_in_double_quotes_is_explained(path, tmp_path):
    file = tmp_path / "scenario.yaml"
    file.write_text(f'network: "{path}"\ndemands: [{{source: A, target: D}}]\n')
    with pytest.raises(InputError, match="with /, or in single quotes"):
        load_scenario(file).service()


def test_a_rate_is_never_offered_as_a_period():
    assert "inverse" in suggest_key("attempt_rate", 5000, ["attempt_period_s"])
    assert "inverse" not in suggest_key("attempt_perod", 5, ["attempt_period_s"])
