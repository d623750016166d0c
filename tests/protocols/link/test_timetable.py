"""The timetable against max-min fairness, worked out another way."""

from collections import Counter
from itertools import pairwise
from random import Random

import pytest

from netsquid_qmroute.protocols.link.timetable import Timetable
from netsquid_qmroute.protocols.messages import Claim

NODES = "ABCDEFG"
TURN_S = 1e-3


def claims_on_a_line(rng, lanes, turns):
    claims = []
    for number in range(rng.randint(4, 12)):
        first, last = sorted(rng.sample(range(len(NODES)), 2))
        hops, path = last - first, tuple(NODES[first : last + 1])
        turn_s, weight = TURN_S * rng.choice(turns), rng.choice([1, 1, 2])
        claims.append(
            Claim(str(number), path, (lanes,) * hops, (1,) * hops, (1e-4,) * hops, turn_s, weight)
        )
    return claims


def poured(claims, lanes, drop=0.002):
    """Pour drops into every claim until one of its links is full."""
    shares, used, rising = Counter(), Counter(), list(claims)
    while rising:
        for claim in rising:
            shares[claim.circuit] += drop * claim.weight
            used.update(dict.fromkeys(pairwise(claim.path), drop * claim.weight))
        rising = [c for c in rising if all(used[ends] < lanes for ends in pairwise(c.path))]
    return shares


def lanes_had(claims, steps):
    """Each claim's fewest lanes on any of its links, as a mean in time."""
    timetable, had = Timetable(claims, 0.0, seed=1), Counter()
    for step in range(steps):
        turns = {ends: timetable.turn(ends, step * TURN_S) for ends in pairwise(NODES)}
        for claim in claims:
            links = filter(None, map(turns.get, pairwise(claim.path)))
            counts = [owners.count(claim.circuit) for owners, _ in links] or claim.lanes
            assert all(counts) or not any(counts), "a turn on only some of its links"
            had[claim.circuit] += min(counts) / steps
    return had


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("lanes", "turns", "least"), [(1, [1], 0.95), (4, [1, 2, 8], 0.75)])
def test_each_claim_gets_about_its_max_min_share(seed, lanes, turns, least):
    claims = claims_on_a_line(Random(seed), lanes, turns)
    had = lanes_had(claims, 480)
    assert min(had[name] / share for name, share in poured(claims, lanes).items()) > least


def test_a_node_that_joins_late_and_knows_the_claims_in_another_order_agrees():
    claims = claims_on_a_line(Random(3), 3, [1, 4])
    early, late = Timetable(claims, 0.0123, 5), Timetable(claims[::-1], 0.0123, 5)
    for step in range(13, 100):
        early.turn(("C", "D"), step * TURN_S)
    for ends in pairwise(NODES):
        assert early.turn(ends, 0.1) == late.turn(ends, 0.1)
    assert early.turn(("C", "D"), 0.1) is not None


def test_a_claim_that_comes_and_goes_does_not_cut_the_others_turns_short():
    def claim(number, path, weight=1.0):
        return Claim(str(number), tuple(path), (4,), (1,), (1e-4,), TURN_S, weight)

    steady, visitor = [claim(n, "AB") for n in range(30)], claim(99, "BA", 3.0)
    timetable, kept = Timetable(steady, 0.0, 1), 0
    for turn in range(20):
        before = set(timetable.turn(("A", "B"), turn * TURN_S)[0])
        at_s = (turn + 0.5) * TURN_S
        visited = Timetable([*steady, visitor], at_s, 1, [timetable.past(at_s)])
        kept += len(before & set(visited.turn(("A", "B"), at_s)[0]))
    # The visitor's own share is an eleventh of the 80 lanes. A fresh lottery would keep about 10.
    assert kept >= 65


@pytest.mark.parametrize("believed", [(4, 2), (2, 4)])
def test_only_the_lanes_that_every_claim_believes_to_work_are_given_out(believed):
    claims = [
        Claim(str(number), ("A", "B"), (lanes,), (1,), (1e-4,), TURN_S)
        for number, lanes in enumerate(believed)
    ]
    timetable = Timetable(claims, 0.0, seed=1)
    for step in range(20):
        owners, _ = timetable.turn(("A", "B"), step * TURN_S)
        assert sorted(owners) == ["0", "1"]
