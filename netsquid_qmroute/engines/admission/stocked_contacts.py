"""Choose the usable contacts by how much of the time they are predicted to hold a pair."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

from ...errors import QmrouteWarning
from ...network import Network
from ...network.generators import usable_contacts
from ...phrases import counted
from ...physics import Equipment, predict_held_shares
from ...physics.hardware.equipment import hardware_of_part
from ...protocols import ProtocolSettings
from ...routing.service import RoutingService


def service_on_usable(
    network: Network, hardware: Any, settings: ProtocolSettings
) -> RoutingService:
    """The routing service, without the contacts that are too seldom stocked for their level."""
    routing, overlay = settings.routing, settings.overlay
    if not (overlay.stock and routing.level_thresholds):
        return routing.service_on(network, hardware)
    whole = Equipment(network, hardware)
    shares = predict_held_shares(whole, overlay.stock, overlay.max_age_s)
    kept = usable_contacts(network, routing.level_thresholds, lambda k: shares.get((k.a, k.b), 1))
    notes = []
    if left_out := [k for k in network.links if k.b not in kept.contacts(k.a)]:
        # Only a contact with via can be left out for a share that is not its own.
        rarest = min(left_out, key=lambda link: (bool(link.via), shares[link.a, link.b]))
        notes.append(
            f"level_thresholds leaves out {counted(len(left_out), 'contact')}, such as {rarest}, "
            f"whose predicted held_share is {shares[rarest.a, rarest.b]:.3g}."
        )
        warnings.warn(notes[0], QmrouteWarning, stacklevel=2)
    # What the network itself says of its links is in the whole hardware already.
    shared = {key: value for key, value in kept.extras.hardware.items() if key != "links"}
    extras = replace(kept.extras, hardware=shared, warnings=(*kept.extras.warnings, *notes))
    part = Network(kept.nodes.values(), kept.links, kept.name, extras)
    return routing.service_on(part, hardware_of_part(whole.hardware, part))
