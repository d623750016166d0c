"""Each relation on one scenario. ``make fuzz`` puts many more through them."""

import json
import os
import random

import pytest

from tests.relations.__main__ import main
from tests.relations.checking import RELATIONS, check, chosen
from tests.relations.comparing import Broken, require_no_less, require_ratio, require_same
from tests.relations.variants import changed
from tests.scenarios import chain, scenario

EXAMPLES = int(os.environ.get("QMROUTE_FUZZ_EXAMPLES", "1"))
FIRST = int(os.environ.get("QMROUTE_FUZZ_SEED", "1")) * 1_000_000
BATCH = 10
LINK = scenario(chain(10), "AB", seed=1)


def how_to_repeat(verdict):
    options = f"--first {verdict.seed} --count 1 --only {verdict.relation} --keep broken"
    return f"{verdict}\n  python -m tests.relations {options}"


@pytest.mark.parametrize("name", RELATIONS)
def test_a_relation_holds_in_the_first_scenario_that_it_applies_to(name):
    verdicts = (check(seed, name) for seed in range(20))
    verdict = next(verdict for verdict in verdicts if verdict.outcome != "skipped")
    assert verdict.outcome == "held", how_to_repeat(verdict)


@pytest.mark.parametrize("first", range(0, EXAMPLES, BATCH))
def test_relations_hold_in_numbered_scenarios(first):
    seeds = range(FIRST + first, FIRST + min(first + BATCH, EXAMPLES))
    verdicts = [check(seed, name) for seed in seeds for name in chosen(seed)]
    broken = [how_to_repeat(verdict) for verdict in verdicts if verdict.outcome == "broken"]
    assert not broken, "\n".join(broken)


def test_half_the_lanes_are_less_and_another_seed_is_not():
    require_no_less(changed(LINK, seed=2), LINK)
    with pytest.raises(Broken, match="against"):
        require_no_less(changed(LINK, hardware__memories_per_link=1), LINK)


def test_another_seed_is_not_the_same():
    with pytest.raises(Broken, match="/0/"):
        require_same(changed(LINK, seed=2), LINK, lambda result: result["demands"])


@pytest.mark.parametrize(("share", "fewest", "most"), [(1.0, 0, 0), (0.6, 150, 200)])
def test_chance_does_not_break_a_ratio_and_a_low_mean_does(share, fewest, most):
    """At a mean of 18 pairs, one run in seven reaches 0.75 of 30 by luck."""
    rng, broken = random.Random(1), 0

    def counts(_scenario):
        return sum(rng.random() < share / 10 for _ in range(300)), 30

    for _ in range(200):
        try:
            require_ratio(LINK, counts, "due", least=0.75)
        except Broken:
            broken += 1
    assert fewest <= broken <= most


def test_the_command_names_a_broken_relation_and_keeps_its_scenario(monkeypatch, tmp_path, capsys):
    def never(given, _rng):
        raise Broken("it never holds", given)

    monkeypatch.setitem(RELATIONS, "never", never)
    options = ["--first", "7", "--count", "1", "--only", "never", "--keep", str(tmp_path)]
    monkeypatch.setattr("sys.argv", ["relations", *options])
    assert main() == 1
    assert "broken 7 never: it never holds" in capsys.readouterr().out
    assert json.loads((tmp_path / "7-never-0.json").read_text())["seed"] == 7


def test_a_loan_of_an_emitter_is_not_reviewed_by_news_from_elsewhere():
    assert check(3000015, "untouched_by_churn").outcome == "held"


def test_balance_does_not_starve_light_demands_for_the_sake_of_heavy_ones():
    assert check(1001376, "balanced").outcome in ("held", "skipped")
