"""How a source keeps its demand flowing: the ``Strategy`` class, and ours, one file each."""

# Tables list the strategies in the order of these imports.
from .adaptive import Adaptive

# isort: split
from .greedy import Greedy
from .recompute import Recompute

# isort: split
from .none import NoRecovery

# isort: split
from .multipath import Multipath

# isort: split
from .maxflow import Maxflow
from .strategy import Choice, Search, Strategy, Use, Wait
from .view import View

# The strategies of the paper's study, which ``compare`` runs unless it is given others.
COMPARED = tuple(kind.name for kind in (Adaptive, Greedy, Recompute, NoRecovery))

__all__ = [
    "COMPARED",
    "Adaptive",
    "Choice",
    "Greedy",
    "Maxflow",
    "Multipath",
    "NoRecovery",
    "Recompute",
    "Search",
    "Strategy",
    "Use",
    "View",
    "Wait",
]
