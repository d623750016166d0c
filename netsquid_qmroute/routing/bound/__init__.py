"""The most that the hardware allows: a maximum flow of link pairs, and the paths that carry it."""
