"""A source with a rate claims the lanes that it turns out to need."""

import pytest

from netsquid_qmroute.protocols import Request
from netsquid_qmroute.protocols.messages import Claims
from netsquid_qmroute.testing import ScriptedNode
from tests.scenarios import QUICK, paths

RATE_PER_S = 500
# Success 0.3 every 0.2 ms.
LANE_PER_S = 1500


def lanes_claimed(made_per_s):
    """Each claim of a source whose link makes pairs at this rate, whatever it claims."""
    node = ScriptedNode(paths("AB"), "A", hardware=QUICK)
    node.agent.request(Request(0, (("A", "B"),), rate_per_s=RATE_PER_S))
    node.advance()
    node.hear("B", Claims((), (), 0, True))
    for pair in range(made_per_s // 2):
        node.agent.release(node.herald("B", pair))
        node.advance(1 / made_per_s)
    claims = (claim for news in node.sent(Claims) for claim in news.claims)
    return [claim.lanes_wanted for claim in claims if claim.lanes_wanted is not None]


def test_a_claim_that_gives_a_little_more_than_the_rate_stays():
    assert lanes_claimed(600) == [pytest.approx(1.3 * RATE_PER_S / LANE_PER_S)]


def test_a_claim_is_lowered_when_pairs_go_to_waste():
    first, *later = lanes_claimed(1500)
    assert later == sorted(later, reverse=True)
    assert 0.5 * first < later[-1] < 0.7 * first


def test_a_claim_is_raised_when_the_demand_falls_behind():
    first, second, *_ = lanes_claimed(300)
    assert second > 1.5 * first
