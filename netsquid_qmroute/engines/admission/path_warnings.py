"""Say, from the hardware's specification, why a path will do badly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ...network import Network
from ...phrases import counted, describe_time
from ...physics.cautions import cautions
from ...physics.prediction.chain import Chain
from ...protocols import Atlas
from ...protocols.messages import Path
from ...routing.path_utility import PathUtility
from ..settings import Demand

# Over less fibre than this, loss alone leaves a chance that a float can hold.
_ANY_PHOTON_KM = 500
_NEGLIGIBLE = 1e-6


def warnings_about(
    demand: Demand, paths: tuple[Path, ...], atlas: Atlas, duration_s: float | None
) -> Iterator[str]:
    """What a user should know of a demand's planned paths before the run."""
    paths = tuple(map(atlas.network.spanning.unfold, paths))
    utilities = [atlas.utility(path, demand.min_fidelity, demand.measure) for path in paths]
    for index, path in enumerate(paths):
        slow = slow_link(path, atlas, duration_s) if duration_s else None
        if hopeless := utilities[index].early_cutoff or slow:
            role = "A replacement" if index else "The main"
            yield f"{role} path from {path[0]} to {path[-1]}: {hopeless}"
    if hasty := next(filter(None, (hasty_link(path, atlas) for path in paths)), None):
        yield hasty
    if any(_outruns_its_throughput(path, atlas) for path in paths):
        yield (
            "A link's throughput_per_s limits plans only, and this run makes pairs faster than "
            "that. To slow a link, set its attempt_period_s or link_success."
        )
    yield from next(filter(None, map(cautions_about, utilities)), ())


def stations_that_cannot_fail(paths: Iterable[Path], network: Network) -> Iterator[str]:
    """A warning if the paths have contacts above level 1 that do not name their nodes."""
    links = {str(k): k for path in paths for k in network.links_on(path) if not k.via}
    if stations := sum(2 ** (link.level - 1) - 1 for link in links.values()):
        yield (
            f"{counted(stations, 'station')} on the planned paths cannot fail, being inside a "
            f"contact above level 1, such as {max(links.values(), key=lambda link: link.level)}. "
            "Name the nodes that a contact spans under via (via=True in a generator)."
        )


def cautions_about(utility: PathUtility) -> list[str]:
    """Settings on a path that are valid, but probably not meant."""
    equipment, path, minimum = utility.equipment, utility.path, utility.needs.min_fidelity
    purifies = (
        minimum is not None
        and any(equipment.node(end).swap_error for end in (path[0], path[-1]))
        and bool(utility.max_rounds)
        and utility.raw(rough=True).share_above(minimum) < 1 - _NEGLIGIBLE
    )
    return list(cautions(equipment, path, utility.needs.use, purifies_at_ends=purifies))


def slow_link(path: Path, atlas: Atlas, available_s: float) -> str | None:
    """Name the path's slowest link or swap, if one pair takes longer than ``available_s`` there."""
    for name in atlas.network.spanning.unfold(path)[1:-1]:
        if (swap_s := atlas.equipment.node(name).swap_duration_s) > available_s:
            return (
                f"A swap at {name} takes {describe_time(swap_s)}, too long for a pair to arrive. "
                "Lower swap_duration_s, which is in seconds, or raise duration_s."
            )
    links = Chain.along(atlas.equipment, path, atlas.use()).links
    link = min(links, key=lambda link: link.rate_per_s)
    wait_s = link.mean_time_s / max(1, link.slots)
    if wait_s <= available_s:
        return None
    if not link.success and link.from_heralding and link.length_km < _ANY_PHOTON_KM:
        return (
            f"On link {link.a} - {link.b} an attempt succeeds with probability 0, whatever its "
            "length. See efficiency, and alpha and dark_count under heralding."
        )
    return (
        f"Link {link.a} - {link.b} is {link.length_km:,.5g} km long and an attempt succeeds with "
        f"probability {link.success:.2g}: the expected wait for one pair is "
        f"{describe_time(wait_s)}. Split long links with repeaters (repeater_spacing_km: 30, "
        "say; `qmroute plan` suggests a spacing), improve the hardware, raise duration_s, or "
        "shrink the network with length_scale."
    )


def hasty_link(path: Path, atlas: Atlas) -> str | None:
    """Name a link whose period is too short for a slot to hear its herald first."""
    for link in atlas.equipment.links_on(path):
        if link.period_s < link.herald_s * (1 - 1e-9):
            return (
                f"On link {link.a} - {link.b}, attempt_period_s ({describe_time(link.period_s)}) "
                f"is shorter than the round trip ({describe_time(link.herald_s)}). The rate "
                "follows the period, as if attempts were multiplexed; qubits still age for the "
                "round trip."
            )
    return None


def _outruns_its_throughput(path: Path, atlas: Atlas) -> bool:
    return any(
        link.throughput_per_s is not None
        and link.throughput_per_s < atlas.link_rate_per_s(link.a, link.b)
        for link in atlas.network.links_on(path)
    )
