"""Planning for one demand by what a path delivers: the objectives "rate" and "key"."""
