import json

import pytest

from netsquid_qmroute.experiments.metrics.value_labels import block_labels

LONG = "x" * 60


@pytest.mark.parametrize(
    ("blocks", "labels"),
    [
        ([{"a": 1, "b": {"c": 2}}, {"a": 1, "b": {"c": None}}], ["c=2", "c=null"]),
        ([{"a": 1, "b": 1}, {"a": 2, "b": 2}], ["a=1, b=1", "a=2, b=2"]),
        ([{"a": 1}, {"a": 1, "b": True}], ["no b", "b=true"]),
        ([{"a": {"t": 1}}, {"b": {"t": 1}}], ["a.t=1", "b.t=1"]),
        ([[], [{"node": "b"}], [{"node": "c"}]], ["[]", "node=b", "node=c"]),
        ([["a", "b"], ["c"]], ["[a, b]", "[c]"]),
        ([{"a": 1, LONG: 1}, {"a": 2, LONG: 2}], ["a=1, ...", "a=2, ..."]),
    ],
)
def test_a_label_holds_what_sets_its_block_apart(blocks, labels):
    texts = list(map(json.dumps, blocks))
    found = block_labels(texts)
    assert [found.get(text, text) for text in texts] == labels


@pytest.mark.parametrize(
    "values", [[{"a": LONG + "1"}, {"a": LONG + "2"}], [{"a": 1}, {"a": "1"}], [{"a": 1}, "a=1"]]
)
def test_labels_are_short_and_never_the_same(values):
    texts = [value if isinstance(value, str) else json.dumps(value) for value in values]
    first, second = (block_labels(texts).get(text, text) for text in texts)
    assert first != second and max(len(first), len(second)) < 50


def test_other_values_are_left_as_they_are():
    assert block_labels(["{not json", "[", "greedy", 1.5, None, True]) == {}
