"""Putting a numbered scenario through relations."""

import warnings
from dataclasses import dataclass
from random import Random

import netsquid_qmroute as qm

from . import hardware, predictions, routing, sharing, symmetry
from .comparing import Broken, DoesNotApply
from .generator import generate
from .variants import sized

RELATIONS = {
    relation.__name__: relation
    for topic in (hardware, routing, symmetry, predictions, sharing)
    for relation in topic.RELATIONS
}
PER_SCENARIO = 3


@dataclass(frozen=True)
class Verdict:
    """The ``outcome`` is held, broken, skipped, or refused if a scenario could not be run."""

    seed: int
    relation: str
    outcome: str
    why: str = ""
    scenarios: tuple = ()

    def __str__(self):
        return f"{self.outcome} {self.seed} {self.relation}: {self.why:.300}"


def check(seed, name):
    """The verdict of one relation on one scenario, which depends on nothing else."""
    scenario = generate(seed)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", qm.QmrouteWarning)
            scenario = sized(scenario)
            RELATIONS[name](scenario, Random(f"{seed}/{name}"))
    except DoesNotApply:
        return Verdict(seed, name, "skipped")
    except (qm.InputError, qm.NoRouteError) as error:
        return Verdict(seed, name, "refused", str(error))
    except Broken as broken:
        return Verdict(seed, name, "broken", str(broken), broken.scenarios)
    except Exception as error:
        return Verdict(seed, name, "broken", f"{type(error).__name__}: {error}", (scenario,))
    return Verdict(seed, name, "held")


def chosen(seed, names=RELATIONS, count=PER_SCENARIO):
    """The relations that a scenario meets. Each draws its own lot, so a new one moves few."""
    return sorted(names, key=lambda name: Random(f"{seed}/lot of {name}").random())[:count]
