"""``attach``: read the network of a user's script, and give the script a handle on the routing."""
