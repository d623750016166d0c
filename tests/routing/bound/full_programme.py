"""The bound as one plain linear programme, which shares nothing with the planner but the links.

Between any two nodes, no more pairs are swapped or delivered than are made.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np
from scipy.optimize import linprog


def most_per_s(equipment, demands, down=(), raised=(), by=1.0):
    """``raised`` are resources, as (kind, nodes), of which there is ``by`` times as much."""
    rows, limits = defaultdict(dict), {}
    nodes = {name: equipment.node(name) for name in equipment.network.nodes if name not in down}
    for link in equipment.network.links:
        if link.via or link.a in down or link.b in down:
            continue
        model, ends = equipment.link(link.a, link.b), (link.a, link.b)
        rows[frozenset(ends)]["attempting", ends] = -1 / model.mean_time_s
        totals = {}
        for end in ends:
            totals["emitters", (end,)] = nodes[end].emitters
            totals["positions", (end,)] = nodes[end].memories_per_node
        # Slots that only a pool caps grow with that pool.
        if model.slots not in (nodes[end].memories_per_node for end in ends):
            totals["lanes", ends] = model.slots
        for resource, total in totals.items():
            if total:
                rows[resource]["attempting", ends] = 1
                limits[resource] = total * (by if resource in raised else 1)
    for ends in demands:
        rows[frozenset(ends)]["delivered", frozenset(ends)] = 1
    for a, b in combinations(nodes, 2):
        for middle in (name for name in nodes if name not in (a, b)):
            swap = "swapped", a, middle, b
            rows[frozenset((a, middle))][swap] = rows[frozenset((middle, b))][swap] = 1
            rows[frozenset((a, b))][swap] = -nodes[middle].swap_success
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    matrix = np.array([[row.get(column, 0.0) for column in columns] for row in rows.values()])
    gains = [-float(column[0] == "delivered") for column in columns]
    return -linprog(gains, matrix, [limits.get(row, 0.0) for row in rows]).fun
