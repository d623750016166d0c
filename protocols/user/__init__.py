"""Protocols that a user adds to the nodes: the class to extend, and what runs it."""
