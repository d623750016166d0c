"""A user who does anything the handle allows, at any time, from inside and outside the run."""

import random

import pytest

from netsquid_qmroute.testing import InvariantChecker
from tests import standin
from tests.engines.netsquid.users import MS, contents, square, true_fidelity

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")
KINDS = ("memory", "slots", "degraded", "crash")


def use_at_random(ns, rng, pool):
    hardware = {"link_success": 0.6, "attempt_period_s": 2e-4, "link_fidelity": 1.0}
    nodes, routing = square(
        hardware={**hardware, "memories_per_node": pool},
        classical={"loss": rng.choice([0, 0.1])},
        detection={"good_in_a_row": 2},
        seed=rng.randrange(10**6),
        observers=[InvariantChecker()],
    )
    requests, whole = [], []

    def act(pair=None):
        if pair is not None:
            whole.append(pair)
        name, choice = rng.choice("SaxT"), rng.randrange(12)
        if choice == 0:
            routing.fail(name, rng.choice(KINDS), repair_s=rng.choice([1e-6, 2e-4, 2e-3]))
        elif choice == 1:
            routing.cut(rng.choice("ST"), rng.choice("ax"), repair_s=3e-4)
        elif choice == 2:
            rng.choice(routing.protocols(name)).reset()
        elif choice == 3 and len(requests) < 3:
            requests.append(routing.request(*rng.sample("SaxT", 2), act))
        elif whole:
            pair = whole.pop(rng.randrange(len(whole)))
            # Memories and links are noiseless, so only a failure can spoil a pair.
            assert pair.damaged or true_fidelity(nodes, pair) == pytest.approx(1)
            pair.release(rng.choice([None, pair.source, pair.target]))
        elif held := [pair for request in requests for pair in request.held]:
            rng.choice(held).release()

    requests.append(routing.request("S", "T", act))
    for _ in range(60):
        ns.sim_run(duration=rng.choice([0.05 * MS, 0.2 * MS, rng.random() * MS]))
        act()
    for request in requests:
        request.cancel()
    ns.sim_run(duration=0.1 * MS)
    for pair in [pair for request in requests for pair in request.held]:
        pair.release()
    whole.clear()
    last = routing.request("S", "T", hand_over=False, pairs=5, start_s=ns.sim_time() / 1e9 + 0.03)
    ns.sim_run(duration=80 * MS)
    assert last.delivered == 5
    assert [contents(node) for node in nodes.values()] == [[0]] * 4


@pytest.mark.parametrize(("seed", "pool"), list(enumerate([None, None, None, None, 2, 4])))
def test_pairs_are_sound_or_marked_and_every_position_comes_back(seed, pool):
    rng = random.Random(seed)
    with standin.netsquid_or_standin(*rng.sample(standin.NAMES, 4)) as ns:
        use_at_random(ns, rng, pool)
