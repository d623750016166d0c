network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: T, length_km: 10}
    - {a: S, b: x, length_km: 10}
    - {a: x, b: w, length_km: 10}
    - {a: w, b: y, length_km: 10}
    - {a: y, b: T, length_km: 10}
duration_s: 20
hardware: {memories_per_link: 1, link_success: 0.01}
routing: {strategy: greedy}
demands:
  - {source: S, target: T}
failures:
  - {node: y, at_s: 0.005, repair_s: 1.1}
  - {node: a, at_s: 0.01}
  - {node: x, kind: crash, at_s: 0.97106, repair_s: 0.005}
