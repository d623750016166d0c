"""The map of a network: where its nodes go, their names, its frame, and the paths drawn on it.

``layout`` needs no matplotlib, since the replay of a page without figures uses it too.
"""
