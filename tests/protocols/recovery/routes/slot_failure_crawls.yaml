network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: T, length_km: 10}
    - {a: S, b: x, length_km: 10}
    - {a: x, b: T, length_km: 10}
duration_s: 0.1
hardware: {memories_per_link: 16}
demands:
  - {source: S, target: T}
failures:
  - {node: a, kind: slots, slots: 15, at_s: 0.001}
