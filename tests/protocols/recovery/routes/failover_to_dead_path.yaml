network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: T, length_km: 10}
    - {a: S, b: b, length_km: 300}
    - {a: b, b: T, length_km: 300}
    - {a: S, b: c, length_km: 10}
    - {a: c, b: d, length_km: 10}
    - {a: d, b: T, length_km: 10}
duration_s: 0.1
demands:
  - {source: S, target: T}
failures:
  - {node: a, at_s: 0.01}
