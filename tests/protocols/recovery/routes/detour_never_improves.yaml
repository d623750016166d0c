network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: T, length_km: 10}
    - {a: S, b: b, length_km: 10}
    - {a: b, b: T, length_km: 10}
    - {a: S, b: c, length_km: 90}
    - {a: c, b: T, length_km: 90}
    - {a: S, b: d, length_km: 10}
    - {a: d, b: e, length_km: 10}
    - {a: e, b: T, length_km: 10}
duration_s: 0.2
routing: {strategy: greedy, objective: km}
demands:
  - {source: S, target: T}
failures:
  - {node: b, at_s: 0.005, repair_s: 0.03}
  - {node: d, at_s: 0.005, repair_s: 0.03}
  - {node: a, at_s: 0.01}
