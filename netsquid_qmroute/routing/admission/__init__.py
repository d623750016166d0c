"""``plan_all``: which of many demands can be promised their rates (eq. 22), and on which paths."""
