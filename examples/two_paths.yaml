# Two disjoint paths of four 10 km links. A repeater on the main one fails and is repaired.
#   qmroute compare examples/two_paths.yaml
network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: b, length_km: 10}
    - {a: b, b: c, length_km: 10}
    - {a: c, b: T, length_km: 10}
    - {a: S, b: x, length_km: 10}
    - {a: x, b: y, length_km: 10}
    - {a: y, b: z, length_km: 10}
    - {a: z, b: T, length_km: 10}
duration_s: 0.3
hardware:
  memories_per_link: 2
  link_success: 0.3
  attempt_period_s: 2.0e-4
demands:
  - {source: S, target: T}
failures:
  - {node: b, at_s: 0.1, repair_s: 0.1}
