"""``plan_together``: spread best-effort demands, so that they crowd each other little."""
