"""Figures with axes: a run over time, its recoveries, and the means of many runs.

``bins`` and ``groups`` prepare the numbers that the others draw.
"""
