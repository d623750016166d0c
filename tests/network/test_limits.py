import gzip
import random
import re

import pytest

from netsquid_qmroute.errors import InputError
from netsquid_qmroute.network import limits
from netsquid_qmroute.network.parsing.yaml_json import parse_value
from tests.network.samples import LENGTHS, SAMPLES, STATED, lengths

PIECES = [
    *"[]{}()<>\"'#,;:|&*!%?-.=\\/\t\n \0\x85\xa0\u0301²٣",
    *("null", "true", "nan", "1e999", "-1", "0", "9" * 400, "[]", "{}", "[[1]]", "{a: 1}", '""'),
    *("&#0;", "&#99999999999;", "\\ud800", "<<", "*device", "node", "graph", "level", "hardware"),
]


def mutated(text, rng):
    parts = re.findall(r'"\w+"|[\w.]+|.', text, re.DOTALL)
    for _ in range(rng.choice((1, 1, 2, 5))):
        at = rng.randrange(len(parts))
        end = at + rng.choice((0, 1, 1, 1, 3, 20))
        parts[at:end] = [rng.choice(rng.choice((PIECES, PIECES, parts, [""])))]
    data = "".join(parts).encode(rng.choice(("utf-8",) * 9 + ("utf-16",)))
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files_load_or_raise_our_error(load, kind):
    rng = random.Random(kind)
    refused = 0
    for _ in range(200):
        try:
            assert load(mutated(SAMPLES[kind], rng)).nodes
        except InputError:
            refused += 1
    assert 0 < refused < 200


def test_file_size(load, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 1000)
    for content in (b"A B 1\n" * 200, gzip.compress(b"A B 1\n" * 200)):
        with pytest.raises(InputError, match="size limit"):
            load(content)


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize(("limit", "size"), [("MOST_NODES", 3), ("MOST_LINKS", 2)])
def test_nodes_and_links(load, monkeypatch, kind, limit, size):
    monkeypatch.setattr(limits, limit, size + 1)
    assert len(load(SAMPLES[kind]).links) == 2
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(InputError, match="which is the limit"):
        load(SAMPLES[kind])


@pytest.mark.parametrize(
    ("limit", "kind"),
    [
        ("MOST_TABLE_LINES", "csv"),
        ("MOST_YAML_ENTRIES", "inline"),
        ("MOST_YAML_COMMAS", "inline"),
        ("MOST_VALUES", "node-link"),
    ],
)
def test_counts_taken_before_parsing(load, monkeypatch, limit, kind):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=r"more than 1 .* the limit"):
        load(SAMPLES[kind])


def test_a_hub_is_refused_before_it_is_expanded(load):
    arms = ", ".join(f"{{node: n{index}}}" for index in range(4000))
    with pytest.raises(InputError, match="5,000,000 links"):
        load(f"stacks: []\nhubs: [{{name: H, connections: [{arms}]}}]")


@pytest.mark.parametrize("depth", [101, 100_000])
@pytest.mark.parametrize(
    ("start", "opening", "closing"),
    [("", "[", "]"), ("a: ", "[", "]"), ("graph [", " a [", "]"), ("<graphml>", "<a>", "</a>")],
)
def test_nesting(load, start, opening, closing, depth):
    with pytest.raises(InputError, match="100 levels of nesting"):
        load(start + opening * depth + closing * depth)


def test_nesting_through_aliases():
    lines = ["a0: &a0 []"] + [f"a{n + 1}: &a{n + 1} [*a{n}]" for n in range(120)]
    with pytest.raises(InputError, match="levels of nesting"):
        parse_value("\n".join(lines))


@pytest.mark.parametrize("form", ["[{}]", "{{<<: [{}]}}"])
def test_alias_expansion(form):
    lines = ["a0: &a0 {x: 1}"]
    lines += [f"a{n + 1}: &a{n + 1} " + form.format(", ".join([f"*a{n}"] * 9)) for n in range(12)]
    assert "a4" in parse_value("\n".join(lines[:5]))
    with pytest.raises(InputError, match="values from aliases"):
        parse_value("\n".join(lines))


def test_xml_entities(load, write):
    secret = write("private", "secret.txt").as_uri()
    for declaration in (
        '[<!ENTITY a "aaaa"><!ENTITY e "&a;&a;&a;">]',
        f'[<!ENTITY e SYSTEM "{secret}">]',
        f'SYSTEM "{secret}"',
    ):
        text = STATED["graphml"].replace("<graphml", f"<!DOCTYPE graphml {declaration}><graphml")
        with pytest.raises(InputError, match="line 2: XML entities"):
            load(text.replace("Aa", "&e;"))


def test_an_endless_xml_tag(load):
    with pytest.raises(InputError, match="bytes in one tag"):
        load('<graphml><node id="' + "x" * 9_000_000)


@pytest.mark.parametrize(("letters", "elements"), [(9_000, 1_000), (9_000_000, 1)])
def test_long_xml_is_not_taken_for_one_long_tag(load, letters, elements):
    filler = f"<desc>{'x' * letters}</desc>" * elements
    text = STATED["graphml"].replace("</graphml>", f"{filler}</graphml>")
    assert lengths(load(text)) == LENGTHS
