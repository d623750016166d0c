"""One link, multiplexed between circuits: its slots, the claims on its lanes, and time slices."""
