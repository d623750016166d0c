# The scenario of `qmroute demo`: the Dutch research network at its real lengths.
#   qmroute run examples/surfnet.yaml --out surfnet
network: topohub:topozoo/Surfnet
duration_s: 5.0
hardware:
  memories_per_link: 16
  memory: {model: depolarising, rate_per_s: 0.1}
demands:
  - {source: Delft, target: Groningen}
failures:
  - {node: Alkmaar, at_s: 1.5, repair_s: 2.0}
