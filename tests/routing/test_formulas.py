import numpy as np
import pytest

from netsquid_qmroute import InputError, RoutingService
from netsquid_qmroute.network.generators import figure_1
from netsquid_qmroute.routing import formulas
from netsquid_qmroute.routing.costs import km_costs
from netsquid_qmroute.routing.graph import Graph
from netsquid_qmroute.routing.planners.scaled_base_graph import ScaledBaseGraph
from netsquid_qmroute.routing.problem import Problem


def test_figure_3():
    assert formulas.paper_operations(100, 10) == 400
    assert formulas.kpi_operations(100, 10) == 100_000
    assert formulas.ksp_operations(100, 10) == 2_000


def test_equations_1_to_9_by_hand():
    assert [formulas.hop_distance(level) for level in (1, 2, 3, 4)] == [1, 2, 4, 8]
    h_n = formulas.normalising_term([1, 2, 2])
    c = formulas.contact_constant(2, 2, h_n, probability=0.9)
    assert (h_n, c) == pytest.approx((5, 0.85))
    assert formulas.contact_probability(2, 2, h_n, c) == pytest.approx(0.9)
    assert formulas.contact_distance(0.9, 2, h_n, c) == pytest.approx(2)


def test_equation_11_needs_s_above_c():
    with pytest.raises(InputError, match="above c"):
        formulas.contact_distance(0.5, 2, 5, 0.5)


def test_the_scaled_base_graph_obeys_equation_11():
    network = figure_1()
    graph, base_graph = Graph(network), RoutingService(network).base_graph
    costs = km_costs(graph)
    scaled = ScaledBaseGraph(Problem(graph, costs, np.zeros(graph.size, bool), 0, 1), base_graph)
    for link, span in zip(network.links, scaled.spans(costs.main), strict=True):
        d = formulas.hop_distance(link.level)
        h_n = formulas.normalising_term(
            base_graph.distance(link.a, other) for other in network.contacts(link.a)
        )
        c = formulas.contact_constant(d, 2, h_n, link.probability)
        s = formulas.scaled_cost(link.length_km, scaled.stretch, d, 2, h_n, c)
        assert 0 <= s <= 1
        assert d < span == pytest.approx(formulas.contact_distance(s, 2, h_n, c))
