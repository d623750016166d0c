import copy
import json
import pickle

import pytest
import yaml

from netsquid_qmroute.errors import InputError, QmrouteWarning
from netsquid_qmroute.network.parsing.yaml_json import parse_value, read_document
from netsquid_qmroute.validation import Count, NodeName, Number, Settings


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *{"1e5": 1e5, "1_000": 1000, "0.": 0.0, ".5": 0.5, "-2E-3": -0.002, "+3": 3}.items(),
        *{"true": True, "False": False, "null": None, "~": None, "": None}.items(),
        *((text, text) for text in ("NO", "on", "yes", "007", "0x1F", "1:30", "2024-01-01", "1,5")),
        ("'1e5'", "1e5"),
        ("!!str 12", "12"),
        ("{1: a, true: b}", {"1": "a", "true": "b"}),
        ("a:\xa0\n\xa0\xa0-\xa0b\xa0c", {"a": ["b\xa0c"]}),
    ],
)
def test_values(text, value):
    found = parse_value(text)
    assert found == value
    assert isinstance(found, type(value))


@pytest.mark.parametrize("text", ["1.10", "1e5", "1_000", "12"])
def test_a_number_keeps_its_spelling_as_a_name(text):
    class Demand(Settings):
        source: NodeName
        rate: Number

    value = pickle.loads(pickle.dumps(copy.deepcopy(parse_value(text))))
    demand = Demand.parse({"source": value, "rate": value}, "test")
    assert (demand.source, demand.rate) == (text, float(text))
    assert yaml.safe_load(yaml.safe_dump(demand.model_dump()))["rate"] == float(text)
    assert json.loads(json.dumps(value)) == float(text)


def test_an_exponent_can_be_a_count():
    class Sized(Settings):
        size: Count

    assert Sized.parse(parse_value("size: 1e3"), "test").size == 1000


def test_json_keeps_spellings_too(write):
    assert str(read_document(write('{"a": 1.10}', "a.json"))["a"]) == "1.10"


def test_merges_agree_with_pyyaml(write):
    text = "a: &a {x: 1, z: [1]}\nb: &b {x: 2, w: 2}\nc: {w: 3, <<: [*a, *b]}\nd: {<<: *b, x: 4}\n"
    assert read_document(write(text)) == yaml.safe_load(text)


def test_latin_1_is_read_with_a_warning(write):
    with pytest.warns(QmrouteWarning, match="Latin-1"):
        assert read_document(write("a: Évora".encode("latin-1"))) == {"a": "Évora"}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.yaml", "a: 1\nb: 2\na: 3\n", "line 3: the key 'a' is given twice"),
        ("s.json", '{"a": {"b": 1},\n"b": 2,\n"b": 3}', "line 3: the key 'b' is given twice"),
        ("s.json", '{"a": 1,\n"b": 1,5}', "line 2: this is not valid JSON"),
        ("s.yaml", "a:\n\tb: 1\n", "line 2: .* not tabs"),
        ("s.yaml", "a: [1\nb: 2\n", "line 2: .* from line 1"),
        ("s.yaml", "a: 1\n---\nb: 2\n", "line .: a second YAML document"),
        ("s.yaml", "a: &a [*a]\n", "line 1: the alias"),
        ("s.yaml", "a: 1\nb: \x01\n", "line 2: YAML does not allow"),
        ("s.yaml", "? [1]\n: 2\n", "line 1: a key must be text"),
        ("s.yaml", "<<: 1\n", "line 1: only mappings"),
    ],
)
def test_faults_name_the_file_and_line(write, name, text, message):
    with pytest.raises(InputError, match=f"{name}, {message}"):
        read_document(write(text, name))


def test_yaml_constructs_no_objects(write, tmp_path):
    folder = tmp_path / "made"
    with pytest.raises(InputError, match=r"line 1: the tag '!!python/object"):
        read_document(write(f"a: !!python/object/apply:os.mkdir ['{folder}']"))
    assert not folder.exists()
