"""What a node knows: the static map that it is given, and the failures that it has heard of."""
