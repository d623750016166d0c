"""Choosing a path's cutoff, swap order and link purification for what it then delivers."""
