"""The colours of figures and pages. A page without figures needs no matplotlib for them."""

INK = "#1f2933"
MUTED = "#5f6b78"
NODE = "#8794a1"
FAINT = "#b4bdc7"
GRID = "#e6eaee"
PANEL = "#f5f7f9"
FAILURE = "#a50f15"
FAILURE_TINT = "#fbefed"
# Okabe and Ito's colours. A shape or a dash always says the same as the colour.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
ROLE_COLOURS = dict(zip(("main", "replacement", "detour"), SERIES, strict=False))
ROLE_LABELS = {"main": "main path", "replacement": "replacement", "detour": "detour"}
# From an idle link to one whose lanes attempt all the time. It darkens steadily, to suit grey.
LOAD_COLOURS = ("#f3d9a4", "#f0a04b", "#cf5246", "#7c2372", "#1d1147")
