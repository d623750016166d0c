network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: T, length_km: 10}
    - {a: S, b: b, length_km: 10}
    - {a: b, b: T, length_km: 10}
duration_s: 0.2
hardware: {link_fidelity: 0.95, memories_per_link: 2}
demands:
  - {source: S, target: T, min_fidelity: 0.92}
failures:
  - {node: a, kind: slots, at_s: 0.05}
