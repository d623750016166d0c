"""Where do repeaters go? The spacing that gives a demand most good pairs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import NamedTuple

from .errors import NoRouteError, QmrouteWarning
from .network import Link, Network
from .phrases import counted, rate_in_words
from .physics.states import swap
from .routing.path_utility import UNITS, Names, Needs, delivery_objective, is_by_delivery
from .routing.service import Objective, RoutingService

_SPACINGS_KM = (
    *(200, 150, 120, 100, 80, 70, 60, 50, 40, 35, 30),
    *(25, 20, 15, 12, 10, 8, 6, 5, 3, 2, 1),
)
# More repeaters must gain this much, or they are not worth building.
_LEAST_GAIN = 1.05
# Another objective is named only for this much more.
_GAIN_FOR_RATE = 1.25
# What a path gives rises and then falls as its spans shorten, so the search ends past the top.
_PAST_THE_TOP = 0.7
_MOST_TRIALS_WITHOUT_GAIN = 4
_MOST_HOPS = 200
# The event model takes twenty times as long, so it tries fewer spacings, and shorter paths.
_MOST_HOPS_BY_EVENTS = 80
_HOPELESS = 1e-4  # the chance that all swaps of a path succeed
# Planning anew for each spacing is too slow above this, and under "rate" and "key".
_MOST_LINKS = 2_000


@dataclass(frozen=True)
class RepeaterSpacing:
    """A spacing, the repeaters that it adds to the main path, and that path's prediction.

    ``rate_per_s`` counts good pairs, or secret bits if ``unit`` says so. With ``needs_rate``, the
    figures are for the objective "rate", since the one that was asked for plans a poor path.
    ``is_narrowest`` says that the search ended at this spacing, for the length of its paths. Where
    the pairs give no secret key, ``for_key`` is the spacing that gives most key, if one gives any.
    """

    spacing_km: float
    repeaters: int
    rate_per_s: float
    fidelity: float
    unit: str = UNITS["rate"]
    needs_rate: bool = False
    is_narrowest: bool = False
    gives_key: bool = True
    for_key: RepeaterSpacing | None = None

    def __str__(self) -> str:
        text = (
            f"A repeater spacing of {self.spacing_km:g} km gives most"
            f"{' (no narrower one was tried)' * self.is_narrowest}: {self._figures()}, with "
            f"{counted(self.repeaters, 'new repeater')} on the main path"
            f"{', under `objective: rate`' * self.needs_rate}."
        )
        if not self.gives_key:
            text += " Such pairs are too noisy for a secret key."
        if self.for_key:
            text += (
                f" Under `objective: key`, {self.for_key.spacing_km:g} km gives "
                f"{self.for_key._figures()}."
            )
        return text

    def _figures(self) -> str:
        return f"about {rate_in_words(self.rate_per_s)} {self.unit} at fidelity {self.fidelity:.2f}"


def best_repeater_spacing(
    service: RoutingService,
    source: str,
    target: str,
    z: int = 2,
    *,
    objective: Objective = "paper",
    good_fidelity: float | None = None,
    needs: Needs | None = None,
) -> RepeaterSpacing | None:
    """The ``repeater_spacing_km`` at which the main path is predicted to give most good pairs.

    Under the objective "key", it is the spacing with most secret bits. Shorter spans are faster,
    but each swap costs fidelity. Round spacings from 200 km down are tried by rough
    predictions, and a narrower one wins only by 5% or more. ``good_fidelity`` overrides that of
    ``needs``. If the objective "rate" would give a quarter more, its spacing is the answer.
    Returns None if no spacing beats the network as it is.
    """
    needs = needs or Needs()
    needs = needs if good_fidelity is None else replace(needs, good_fidelity=good_fidelity)
    search = _SpacingSearch(service, source, target, z, objective, needs.roughly_tuned)
    best = _best_of(search)
    if not is_by_delivery(objective) and (fastest := _best_of(replace(search, objective="rate"))):
        own_per_s = best.rate_per_s if best else search.worth(service, search.path_as_it_is)
        if fastest.rate_per_s > _GAIN_FOR_RATE * own_per_s:
            best = replace(fastest, needs_rate=True)
    if best is None or best.gives_key:
        return best
    return replace(best, for_key=_best_of(replace(search, objective="key")))


class _SpacedPath(NamedTuple):
    spacing_km: float
    spaced: RoutingService
    path: Names


def _best_of(search: _SpacingSearch) -> RepeaterSpacing | None:
    service, objective, needs = search.service, search.objective, search.needs
    best, most_per_s, without_gain = None, search.worth(service, search.path_as_it_is), 0
    is_narrowest, spacings_km = False, search.spacings_km
    for spacing_km, spaced, path in search.trials(spacings_km[:: 1 + search.takes_events]):
        if len(path) > search.most_hops:
            is_narrowest = not without_gain
            break
        if (per_s := search.worth(spaced, path)) > _LEAST_GAIN * most_per_s:
            best, most_per_s, without_gain = _SpacedPath(spacing_km, spaced, path), per_s, 0
        elif per_s < _PAST_THE_TOP * most_per_s or search.is_spoilt(spaced, path):
            without_gain += 2
        elif most_per_s:
            without_gain += 1 + search.takes_events
        if without_gain >= _MOST_TRIALS_WITHOUT_GAIN:
            break
    if best is None:
        return None
    if search.takes_events and not is_narrowest:
        # Every second spacing was passed over, and one next to the best may be better still.
        place = spacings_km.index(best.spacing_km)
        for spacing_km, spaced, path in search.trials(spacings_km[max(0, place - 1) : place + 2]):
            fits = len(path) <= search.most_hops
            if fits and (per_s := search.worth(spaced, path)) > _LEAST_GAIN * most_per_s:
                best, most_per_s = _SpacedPath(spacing_km, spaced, path), per_s
    spacing_km, spaced, path = best
    utility, rough = spaced.utility(path, needs), search.takes_events
    prediction = utility.delivered(rough) or utility.raw(rough)
    return RepeaterSpacing(
        spacing_km,
        sum(name not in service.network for name in path),
        utility.per_s(objective, rough),
        prediction.fidelity or 0.0,
        UNITS[delivery_objective(objective)],
        is_narrowest=is_narrowest,
        gives_key=objective == "key" or prediction.secret_key_rate_per_s > 0,
    )


@dataclass(frozen=True)
class _SpacingSearch:
    service: RoutingService
    source: str
    target: str
    z: int
    objective: Objective
    needs: Needs

    @cached_property
    def path_as_it_is(self) -> Names:
        return self._main_path(self.service)

    @cached_property
    def takes_events(self) -> bool:
        """Whether the hardware or the demand needs the slow kind of prediction."""
        spaced = self._spaced(self._corridor, self._longest_km(self._corridor) / 3 or 1.0)
        return self.needs.min_fidelity is not None or not all(
            spaced.utility(tuple(spaced.network.expand(sites)), self.needs).is_quick
            for sites in self._likely_paths
        )

    @property
    def most_hops(self) -> int:
        return _MOST_HOPS_BY_EVENTS if self.takes_events else _MOST_HOPS

    def _main_path(self, service: RoutingService) -> Names:
        """The planned main path; empty if none can serve, or if it lacks a length."""
        try:
            if is_by_delivery(self.objective):
                path = service.best_path(self.source, self.target, self.objective, needs=self.needs)
            else:
                path = service.plan(self.source, self.target, self.z, objective=self.objective).main
        except NoRouteError:
            return ()
        return path if self._has_lengths(service, path) else ()

    def worth(self, service: RoutingService, path: Names) -> float:
        return service.utility(path, self.needs).per_s(self.objective, rough=True) if path else 0.0

    def is_spoilt(self, service: RoutingService, path: Names) -> bool:
        """Whether the swaps alone, however short the waits, leave a path's pairs useless."""
        pairs = (link.fresh for link in service.equipment.links_on(path))
        survival = math.prod(service.equipment.node(name).swap_success for name in path[1:-1])
        return survival < _HOPELESS or reduce(swap, pairs).fidelity <= min(
            0.5, self.needs.good_fidelity
        )

    @cached_property
    def spacings_km(self) -> list[float]:
        """The round spacings that split some link, widest first."""
        longest_km = self._longest_km(self.service.network.links)
        return [float(km) for km in _SPACINGS_KM if km < longest_km]

    def trials(self, spacings_km: list[float]) -> Iterator[_SpacedPath]:
        """Each spacing that changes the main path, with its service and that path."""
        links, likely, tried = self.service.network.links, self._likely_paths, set()
        for spacing_km in spacings_km:
            count = sum(max(1, (link.length_km or 0) / spacing_km) for link in links)
            is_cheap = count <= _MOST_LINKS and not is_by_delivery(self.objective)
            spaced = self._spaced(links if is_cheap else self._corridor, spacing_km)
            if is_by_delivery(self.objective):
                paths = [spaced.network.spanning.unfold(spaced.network.expand(p)) for p in likely]
                path = min(paths, key=len, default=())
                short = (other for other in paths if len(other) <= self.most_hops)
                path = max(short, key=partial(self.worth, spaced), default=path)
                # Narrower spans only add to the lead of the path with the least fibre.
                if paths[1:] and path == paths[-1] and self.worth(spaced, path):
                    likely = likely[-1:]
            else:
                path = spaced.network.spanning.unfold(self._main_path(spaced))
            if path not in tried and not all(name in self.service.network for name in path):
                tried.add(path)
                yield _SpacedPath(spacing_km, spaced, path)

    @cached_property
    def _likely_paths(self) -> list[Names]:
        """The best path without repeaters, and the shortest, which needs the fewest."""
        shortest = self.service.shortest_path(self.source, self.target)
        paths = dict.fromkeys((self.path_as_it_is, shortest))
        return [path for path in paths if self._has_lengths(self.service, path)]

    @cached_property
    def _corridor(self) -> tuple[Link, ...]:
        network = self.service.network
        paths = (*self._likely_paths, *map(network.spanning.unfold, self._likely_paths))
        links = (k for path in paths for k in network.links_on(path))
        return tuple({(k.a, k.b): k for k in links}.values())

    @staticmethod
    def _longest_km(links: tuple[Link, ...]) -> float:
        return max((link.length_km or 0.0 for link in links if not link.via), default=0.0)

    @staticmethod
    def _has_lengths(service: RoutingService, path: Names) -> bool:
        return bool(path) and all(k.length_km is not None for k in service.network.links_on(path))

    def _spaced(self, links: tuple[Link, ...], spacing_km: float) -> RoutingService:
        network = Network(self.service.network.nodes.values(), links)
        hardware = self.service.equipment.hardware
        overrides = tuple(k for k in hardware.links if k.b in network.contacts(str(k.a)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QmrouteWarning)
            network = network.with_repeaters(spacing_km)
        return RoutingService(
            network,
            self.service.degree_threshold,
            hardware=hardware.model_copy(update={"links": overrides}),
        )
