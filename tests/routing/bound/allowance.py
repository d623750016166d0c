"""Whether a run kept within ``upper_bound``, but for chance.

The bound's prices give each pair a value v of at most 1, and a delivered pair has 1. For any a > 0,
take the product of 1 + a v over all pairs. No swap raises its mean, and all the attempts that fit
into a time t raise it by at most the factor exp(a m), where m = bound * t. A run starts with no
pair, not even in stock. So the count delivered has at most the generating function of a Poisson
count of mean m, and Chernoff's inequality gives it at most the chance exp(n - m) (m / n)^n of
reaching n. A link above level 1 makes its pairs more regularly than attempts do.
"""

import json
import math
from functools import lru_cache

import netsquid_qmroute as qm

# For each run, so that a hundred thousand have a chance of 1 in 100 of a false alarm.
FALSE_ALARM = 1e-7


@lru_cache(maxsize=16)
def _service(world):
    network, hardware, spacing_km = json.loads(world)
    return qm.RoutingService(network, hardware=hardware, repeater_spacing_km=spacing_km)


@lru_cache(maxsize=64)
def _most_per_s(service, ends):
    return service.upper_bound(ends).rate_per_s


def _leaves_nothing_to_chance(service):
    links = (service.equipment.link(link.a, link.b) for link in service.network.links)
    nodes = map(service.equipment.node, service.network.nodes)
    sure_links = all(link.success == 1 and link.level == 1 for link in links)
    return sure_links and all(node.swap_success == 1 for node in nodes)


def check_within_bound(scenario, result):
    """Pairs of any fidelity count. Demands that got none are left out, which tightens the bound."""
    got = zip(scenario["demands"], (demand["delivered"] for demand in result.demands), strict=True)
    served = [(frozenset((wish["source"], wish["target"])), n) for wish, n in got if n]
    if not served:
        return
    world = [scenario.get(key) for key in ("network", "hardware", "repeater_spacing_km")]
    service, count = _service(json.dumps(world)), sum(n for _, n in served)
    ends = frozenset(tuple(sorted(pair)) for pair, _ in served)
    most = _most_per_s(service, ends) * result["simulated_s"]
    if count > most * (1 + 1e-6):
        excess = f"{count} pairs, where the hardware allows {most:.4g}"
        assert most and not _leaves_nothing_to_chance(service), excess
        assert count - most + count * math.log(most / count) > math.log(FALSE_ALARM), excess
