"""The decision of the strategies that recover by greedy forwarding."""

from .strategy import Choice, Search, Use
from .view import View


def use_or_search(view: View) -> Choice:
    """Use a planned path or else a detour. Search if there is none, or may be a better one."""
    path = view.preferred((*view.ready, *view.in_use, *view.warm, view.detour))
    if path is None:
        return Search(*view.in_use, repair_locally=True)
    if view.news_since_search and (path not in view.plans or view.is_crippled(path)):
        return Search(path, repair_locally=True)
    if view.slow_links(path) and view.is_crippled(path):
        # The search has not found the path that the map shows.
        path = view.most_delivering() or path
    return Use(path, repair_locally=True)
