"""Choosing one demand's paths: its first plan, and the best path under what it has heard."""
