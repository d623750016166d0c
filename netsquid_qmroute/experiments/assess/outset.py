"""A scenario's demands as its run would start them, without the wait for a run."""

from __future__ import annotations

from functools import cached_property

from ...engines.simulation import Plugins
from ...protocols import Policies
from ...routing.sharing.rates import Traffic
from ..run import add_demands, open_engine
from ..scenario import Scenario
from .bound_share import BoundShare, share_of_bound
from .rerouting import InUse, Source
from .shared_rates import Rates, Routes, Wear


class Outset:
    """A run that is planned and never started. Lists follow the demands.

    It raises as ``simulate`` does.
    """

    def __init__(self, scenario: Scenario, policies: Policies | None = None) -> None:
        self.demands, self._service = scenario.checked_demands(), scenario.service()
        with open_engine("embedded", scenario, Plugins(policies)) as self.simulation:
            self.admissions = [log.admission for log in add_demands(scenario, self.simulation)]
        atlas, forwarding = self.simulation.atlas, policies.forwarding if policies else None
        self.sources = []
        for demand, admission in zip(self.demands, self.admissions, strict=True):
            wishes = demand.min_fidelity, demand.measure, admission.detours, admission.together
            selector = atlas.selector(demand.source, demand.target, *wishes)
            routing = scenario.routing.with_strategy(demand.strategy)
            plans = admission.paths
            self.sources += [Source(atlas, selector, plans, demand.start_s, forwarding, routing)]
        self.rates = Rates(atlas, self.demands, scenario.duration_s)

    @cached_property
    def choices(self) -> list[InUse]:
        """What each source chooses while nothing is down."""
        return [source.healthy() for source in self.sources]

    @cached_property
    def routes(self) -> Routes:
        """The paths of those choices."""
        return list(map(tuple, self.choices))

    @cached_property
    def traffic(self) -> list[list[Traffic]]:
        """What each demand puts on each of them."""
        each = zip(self.demands, self.routes, strict=True)
        return [self.rates.traffic(demand, paths, "rate", Wear()) for demand, paths in each]

    @cached_property
    def good_per_s(self) -> list[float]:
        """What each demand is predicted to get on them, beside the others."""
        return self.rates.per_s(self.routes)

    @cached_property
    def bound_share(self) -> BoundShare | None:
        """Their sum beside the bound for the demands that are not refused, while each runs."""
        stretches = self.rates.stretches
        running = {index for stretch in stretches for index in stretch.demands}
        served = {i: self.demands[i] for i in running if not self.admissions[i].refusal}
        return share_of_bound(self._service, sum(self.good_per_s), served, stretches)
