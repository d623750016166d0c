"""The solver of shares, against closed forms and linear programmes."""

from itertools import combinations, pairwise
from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from netsquid_qmroute.routing.sharing.max_min import Bid, fair_shares
from netsquid_qmroute.routing.sharing.resources import Footprint

TIME_S = 1e-3


def footprint(path, slots=4, times_s=None, emitters=None, pools=None):
    hops = len(path) - 1
    return Footprint(
        tuple(path),
        (slots,) * hops,
        (1,) * hops,
        times_s or (TIME_S,) * hops,
        emitters=tuple((emitters or {}).get(name) for name in path),
        pools=tuple((pools or {}).get(name) for name in path),
    )


def lanes(*bids, **options):
    return fair_shares([b if isinstance(b, Bid) else Bid(b) for b in bids], **options).lanes


def test_a_short_path_takes_what_the_long_ones_leave():
    assert lanes(*(footprint(path, 6) for path in ("ABC", "AB", "BA", "BC"))) == pytest.approx(
        [2, 2, 2, 4]
    )


def test_weights_and_modest_wishes():
    link = footprint("AB", 6)
    assert lanes(Bid(link, 2), Bid(link), Bid(link, 9, wanted=1.5)) == pytest.approx([3, 1.5, 1.5])


def test_a_repeater_spends_an_emitter_s_time_on_both_its_links():
    through, ending = (footprint(path, emitters={"H": 1}) for path in ("AHB", "CH"))
    # Alone, the first keeps the emitter busy with one lane, as the second does.
    assert lanes(through, ending) == pytest.approx([0.5, 0.5])
    assert through.attempting == pytest.approx([0.5, 0.5])


def test_a_repeater_holds_two_positions_for_a_lane():
    through, ending = (footprint(path, pools={"H": 6}) for path in ("AHB", "CH"))
    assert lanes(through, ending) == pytest.approx([2, 2])


def test_in_a_triangle_of_single_emitters_only_one_link_attempts_at_a_time():
    ones = dict.fromkeys("ABC", 1)
    links = [footprint(ends, emitters=ones) for ends in ("AB", "BC", "CA")]
    assert lanes(*links) == pytest.approx([1 / 3] * 3)


def test_three_paths_that_meet_two_by_two_on_single_lanes_have_a_third_each():
    assert lanes(*(footprint(path, 1) for path in ("AHB", "BHC", "CHA"))) == pytest.approx(
        [1 / 3] * 3
    )


def random_paths(rng, count):
    graph = nx.connected_watts_strogatz_graph(9, 3, 0.4, seed=rng.randrange(99))
    graph = nx.relabel_nodes(graph, str)
    return [nx.shortest_path(graph, *rng.sample(sorted(graph), 2)) for _ in range(count)]


def by_programmes(bids):
    """Raise a common level, and freeze each bid that no other solution could give more."""
    resources = sorted({resource for bid in bids for resource in bid.footprint.uses})
    uses = [[bid.footprint.uses.get(r, (0, np.inf)) for bid in bids] for r in resources]
    amounts, capacities = np.array(uses)[:, :, 0], np.array(uses)[:, :, 1].min(axis=1)
    most = [min(bid.wanted, bid.footprint.most) for bid in bids]
    weights, frozen, count = np.array([bid.weight for bid in bids]), {}, len(bids)

    def highest(variable, least_level):
        rising = [i for i in range(count) if i not in frozen]
        rows = np.vstack(
            [
                np.c_[amounts, np.zeros(len(resources))],
                np.c_[-np.eye(count)[rising], weights[rising]],
            ]
        )
        bounds = [(frozen.get(i, 0), most[i]) for i in range(count)] + [(least_level, None)]
        goal = -np.eye(count + 1)[variable]
        return -linprog(goal, rows, np.r_[capacities, np.zeros(len(rising))], bounds=bounds).fun

    while len(frozen) < count:
        level = highest(count, 0) - 1e-9
        rising = [i for i in range(count) if i not in frozen]
        frozen |= {
            i: level * weights[i] for i in rising if highest(i, level) < level * weights[i] + 1e-5
        }
    return [frozen[i] for i in range(count)]


@pytest.mark.parametrize("seed", range(5))
def test_shares_are_those_of_a_sequence_of_linear_programmes(seed):
    rng = Random(seed)
    emitters = {str(node): rng.choice([None, 1, 2]) for node in range(9)}
    pools = {str(node): rng.choice([None, 4, 6]) for node in range(9)}
    bids = []
    for path in random_paths(rng, 7):
        times_s = tuple(rng.uniform(1, 5) * TIME_S for _ in path[1:])
        taken = footprint(path, 3, times_s, emitters, pools)
        bids.append(Bid(taken, rng.choice([1, 1, 3]), rng.choice([np.inf, np.inf, 0.2])))
    assert lanes(*bids, rough=True) == pytest.approx(by_programmes(bids), abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_paths_that_all_exclude_each_other_are_never_promised_more_than_all_the_time(seed):
    paths = random_paths(Random(seed), 20)
    shares = lanes(*(footprint(path, 1) for path in paths))
    links = [set(map(frozenset, pairwise(path))) for path in paths]
    clashes = nx.Graph((i, j) for i, j in combinations(range(20), 2) if links[i] & links[j])
    assert 0.99 < max(shares[clique].sum() for clique in nx.find_cliques(clashes)) < 1.04


def test_a_link_that_interleaves_has_only_the_time_that_turns_at_both_its_ends_leave():
    ones = dict.fromkeys("ABCDH", 1)
    in_turns = [Bid(footprint(path, emitters=ones), patience=1.0) for path in ("CAH", "DBH")]
    # Those two fill A and B in turn, as they also exclude each other at H.
    shares = fair_shares([*in_turns, Bid(footprint("AB", emitters=ones))])
    assert shares.interleaves.tolist() == [False, False, True]
    assert shares.lanes == pytest.approx([1 / 3] * 3)


def test_turns_at_both_ends_of_a_link_that_can_overlap_cost_it_less_than_their_sum():
    ones = dict.fromkeys("ABCDEF", 1)
    in_turns = [Bid(footprint(path, emitters=ones), patience=1.0) for path in ("CAE", "DBF")]
    # At random times they leave it (1 - x)^2, which is x at 0.382.
    shares = lanes(*in_turns, footprint("AB", emitters=ones))
    assert shares == pytest.approx([0.382] * 3, abs=0.02)
