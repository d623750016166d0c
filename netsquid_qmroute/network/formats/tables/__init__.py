"""CSV and whitespace edge lists, which follow no standard and so must be judged before use.

``sniffing`` finds the layout and ``columns`` the ends. ``not_links`` refuses tables of other
things, and ``reader`` adds the links.
"""
