"""The static map that nodes are configured with. It knows nothing of failures."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from statistics import fmean
from typing import Any

from ...errors import NoRouteError
from ...physics import PairState, PathUse, estimate
from ...physics.stock import stock_lanes
from ...routing.greedy.step import LocalView
from ...routing.path_predictions import LiveSlots
from ...routing.path_utility import Needs, PathUtility
from ...routing.selection.bypasses import Bypasses
from ...routing.selection.selector import Around, PathSelector, Together
from ...routing.service import RoutingService
from ...routing.sharing.rates import Traffic, split
from ...routing.tuning.choices import Tune, Tuned
from ...validation import ENDLESS
from ..detection.tuning import Tuning, tune
from ..messages import Circuit, History, Path
from ..settings import ProtocolSettings
from ..swap_orders import Ranking
from .turn_timing import TurnTiming, longest_lateness_s

_LEAST_SPREAD_S = 5e-4
_LONGEST_SPREAD_S = 5e-2
_LEAST_REFRESH_S = 2e-3
_LINK_TIMES_PER_REFRESH = 4
# From a microsecond to a day, in steps of 5%.
_AGES_S = [1e-6 * 1.05**step for step in range(517)]


class Atlas:
    """Positions for every node, and for sources the lengths and nominal hardware of paths.

    ``seed`` settles whatever is arbitrary in the order of turns. ``horizon_s`` is ignored, since no
    node can know how long a run lasts.
    """

    def __init__(
        self,
        service: RoutingService,
        settings: ProtocolSettings,
        horizon_s: float | None = None,
        good_fidelity: float = 0.5,
        seed: int = 0,
    ) -> None:
        self.service = service
        self.network, self.equipment = service.network, service.equipment
        self.settings = settings
        self.good_fidelity = good_fidelity
        self.seed = seed
        routing = settings.routing
        self.ranks = Ranking(routing.swap_order)
        order = routing.swap_order if isinstance(routing.swap_order, str) else self.ranks
        protocol, extra_s = routing.purification or "dejmps", settings.classical.delay_s
        use = PathUse(order, routing.link_purification, protocol, extra_delay_s=extra_s)
        self._uses = {False: use, True: replace(use, measure=True)}
        self.tune = cache(self._tune)
        self.timing = cache(self._timing)
        self.oldest_stock_s = cache(self._oldest_stock_s)
        # A cache for the nodes: the tables of claims in force, by the knowledge they follow from.
        self.claim_tables: dict[object, Any] = {}

    def use(self, measure: bool = False) -> PathUse:
        """How a demand uses its paths, as predictions need to know."""
        return self._uses[measure]

    def needs(self, min_fidelity: float | None, measure: bool = False) -> Needs:
        """What a demand asks of its paths, as the routing service takes it."""
        routing = self.settings.routing
        wish = self.tune(measure) if routing.tune else None
        return Needs(
            min_fidelity, routing.purification, self.good_fidelity, self.use(measure), wish
        )

    def _tune(self, measure: bool) -> Tune:
        """What ``routing.tune`` asks for. Cutoffs must leave time for messages that come late."""
        routing, classical = self.settings.routing, self.settings.classical
        hop_km = fmean([link.length_km or 0.0 for link in self.network.links] or [0.0])
        hop_s = hop_km / self.equipment.hardware.speed_km_per_s + classical.delay_s
        given = (key for key in routing.MAY_BE_LEFT_OUT if key not in routing.left_out)
        wish = Tune.suited_to(routing.objective, self.use(measure)).keeping(*given)
        return replace(wish, extra_delay_s=classical.delay_s + longest_lateness_s(hop_s, classical))

    def utility(self, path: Path, min_fidelity: float | None, measure: bool = False) -> PathUtility:
        """What a healthy path is to a demand."""
        return self.service.utility(tuple(path), self.needs(min_fidelity, measure))

    def selector(
        self,
        source: str,
        target: str,
        min_fidelity: float | None,
        measure: bool,
        around: Around | None = None,
        together: Together | None = None,
    ) -> PathSelector:
        """The judge of paths for a demand."""
        routing, needs = self.settings.routing, self.needs(min_fidelity, measure)
        objective, share = routing.checked_objective, routing.least_share
        return PathSelector(self.service, source, target, needs, objective, share, around, together)

    def probing(self, name: str) -> Tuning:
        """The detection settings as they are fitted to a node's memory."""
        return tune(self.settings.detection, self.equipment.node(name).memory)

    def view(self, name: str) -> LocalView:
        """A node's contacts and theirs, with their positions."""
        return self.service.base_graph.view(name)

    def position(self, name: str) -> tuple[int, ...]:
        """A node's place in the base-graph, which serves as its address."""
        return tuple(self.service.base_graph.position(name))

    def shortest_path(
        self, source: str, target: str, avoid: Iterable[str], avoid_links: Iterable[tuple[str, str]]
    ) -> Path | None:
        """The shortest path in km that keeps clear of the given nodes and links, if any."""
        avoided = set(avoid)
        if source in avoided or target in avoided:
            return None
        try:
            return tuple(self.service.shortest_path(source, target, avoided, list(avoid_links)))
        except NoRouteError:
            return None

    def delay_s(self, path: Path) -> float:
        """The least time that a message takes along a path."""
        extra_s = self.settings.classical.delay_s
        return sum(link.delay_s + extra_s for link in self.equipment.links_on(path))

    @cached_property
    def bypasses(self) -> Bypasses:
        """The planner of short ways round the parts of a path."""
        return Bypasses(self.service)

    @cached_property
    def stock_lanes(self) -> dict[tuple[str, str], int]:
        """Each link's even part of the room for stocks."""
        return stock_lanes(self.equipment, self.settings.overlay.stock)

    def rerouted(self, circuit: Circuit, path: Path) -> Circuit:
        """A circuit on another path of real nodes."""
        route = self.network.spanning.fold(path)
        contacts = route if route != path else ()
        return replace(circuit, path=path, contacts=contacts, delay_s=self.delay_s(path))

    @cached_property
    def spread_s(self) -> float:
        """The time in which news should reach every node: twice that from one to its farthest."""
        import networkx as nx

        graph, farthest_s = nx.Graph(), 0.0
        for link in self.network.links:
            delay_s = self.delay_s((link.a, link.b))
            late_s = longest_lateness_s(delay_s, self.settings.classical)
            graph.add_edge(link.a, link.b, weight=delay_s + late_s)
        for nodes in nx.connected_components(graph):
            delays_s = nx.single_source_dijkstra_path_length(graph, min(nodes))
            farthest_s = max(farthest_s, *delays_s.values())
        return min(max(2 * farthest_s, _LEAST_SPREAD_S), _LONGEST_SPREAD_S)

    def link_rate_per_s(self, a: str, b: str) -> float:
        """The pairs per second of one link by itself."""
        return self.equipment.link(a, b).rate_per_s

    def slowest_link_s(self, path: Path, tuned: Tuned | None = None) -> float:
        """The mean time that one slot of the path's slowest link takes to make a pair to swap."""
        raw_s = max(link.mean_time_s for link in self.equipment.links_on(path))
        return math.ldexp(raw_s, (tuned or self.settings.routing).link_purification)

    def has_cutoff(self, circuit: Circuit) -> bool:
        """Whether it, or a node on its path, drops qubits for their age."""
        return bool(circuit.cutoffs_s) or any(self.equipment.node(n).cutoff_s for n in circuit.path)

    def time_for_s(self, circuit: Circuit, pairs: int) -> float:
        """A generous time for a circuit's next pairs: as if one lane attempted at a time."""
        pair_s = sum(link.mean_time_s for link in self.equipment.links_on(circuit.path))
        return min(pairs * math.ldexp(pair_s, circuit.link_rounds) + circuit.drain_s, ENDLESS)

    def refresh_s(self, path: Path, tuned: Tuned | None = None) -> float:
        """How long a warm replacement keeps a link pair before making a fresh one."""
        usual_s = _LINK_TIMES_PER_REFRESH * self.slowest_link_s(path, tuned)
        cutoff_s = (tuned and tuned.cutoff_s) or math.inf
        return self.settings.routing.warm_refresh_s or min(max(_LEAST_REFRESH_S, usual_s), cutoff_s)

    def _oldest_stock_s(self, utility: PathUtility) -> float:
        """The age at which stored pairs on all its links would still give what a demand needs.

        Where pairs are purified anyway, they must be as good as the path's own.
        """
        path, least = utility.path, utility.needs.min_fidelity
        stores = self.settings.overlay.stock or self.settings.routing.replacements == "warm"
        if least is None or not stores:
            return math.inf
        if utility.rounds or utility.needs.use.link_purification:
            least = min(least, self.service.utility(path).raw(rough=True).fidelity or 0.0)

        def falls_short(step: int) -> bool:
            links_s, swaps_s = [-_AGES_S[step]] * (len(path) - 1), [0.0] * (len(path) - 2)
            return estimate(self.equipment, path, links_s, swaps_s, 0.0).fidelity < least

        steps = bisect_left(range(len(_AGES_S)), True, key=falls_short)
        return _AGES_S[steps - 1] if steps else 0.0

    def slice_s(self, path: Path, min_fidelity: float | None, measure: bool = False) -> float:
        """A turn in which this path makes enough pairs to be worth the change-over."""
        return self.timing(self.utility(path, min_fidelity, measure)).turn_s

    def in_practice(
        self,
        path: Path,
        min_fidelity: float | None,
        measure: bool = False,
        live_slots: LiveSlots | None = None,
        rate_shares: Mapping[tuple[str, str], float] | None = None,
    ) -> PathUtility:
        """What a path is to a demand, with the time that jitter and loss add to its messages."""
        needs = self.needs(min_fidelity, measure)
        service = self.service.slowed(rate_shares or {})
        punctual = service.utility(path, needs, live_slots)
        if not (late_s := self.timing(punctual).usual_lateness_s):
            return punctual
        use = replace(needs.use, extra_delay_s=needs.use.extra_delay_s + late_s)
        usual = service.utility(path, replace(needs, use=use), live_slots)
        # A cutoff that the usual message misses still lets the quicker ones through.
        return punctual if usual.early_cutoff else usual

    def traffic(self, utility: PathUtility, weight: float, rough: bool = True) -> Traffic:
        """A demand on a path, in the turns that it would take."""
        needs = utility.needs
        timing = self.timing(self.utility(utility.path, needs.min_fidelity, needs.use.measure))
        for_key = self.settings.routing.objective == "key"
        return Traffic(
            utility,
            weight,
            rough=rough,
            change_over=timing.change_over_s / timing.turn_s,
            for_key=for_key,
        )

    def traffic_on(
        self,
        paths: Iterable[Path],
        min_fidelity: float | None,
        measure: bool,
        weight: float,
        rate_per_s: float | None,
        among: int | None = None,
    ) -> list[Traffic]:
        """A demand on healthy paths. Predictions are rough, unless it is ``among`` few demands."""
        traffic = []
        for path in paths:
            utility = self.in_practice(path, min_fidelity, measure)
            in_full = among is not None and utility.is_one_of_few(among)
            traffic.append(self.traffic(utility, weight, rough=not in_full))
        return split(traffic, rate_per_s)

    def _timing(self, utility: PathUtility) -> TurnTiming:
        return TurnTiming(utility, self.settings, len(set(utility.chain.ranks)))

    def rounds(self, path: Path, min_fidelity: float, measure: bool = False) -> int | None:
        """The purification rounds that an average pair needs; ``None`` if none will do."""
        return self.utility(path, min_fidelity, measure).rounds

    def max_rounds(self, path: Path, min_fidelity: float) -> int:
        """The rounds allowed: one more than the average pair needs, if the ends have the slots."""
        return self.utility(path, min_fidelity).max_rounds or 0

    def estimate(self, path: Path, herald_s: float, history: History, now_s: float) -> PairState:
        """The state that waiting and swapping give a pair, if the hardware is as specified."""
        link_times = [herald_s, *(swap.onward_link_s for swap in history)]
        swap_times = [swap.swap_s for swap in history]
        return estimate(self.equipment, path, link_times, swap_times, now_s)

    def aged(self, state: PairState, path: Path, source_s: float, target_s: float) -> PairState:
        """``state`` after further waits at the two ends of ``path``."""
        node = self.equipment.node
        return state.stored(node(path[0]).memory, source_s, node(path[-1]).memory, target_s)
