format: 1
network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: T, length_km: 10}
    - {a: S, b: x, length_km: 15}
    - {a: x, b: T, length_km: 15}
duration_s: 0.01
seed: 3
hardware:
  memories_per_link: 1
  link_fidelity: 0.98
  link_success: 0.4
  attempt_period_s: 2.0e-4
  memory: {model: t1_t2, t1_s: 1.0, t2_s: 0.5}
  nodes:
    x: {cutoff_s: 0.01}
classical: {loss: 0.0}
detection: {probe_interval_s: 0.001}
routing: {strategy: adaptive, z: 2, method: auto}
demands:
  - {source: S, target: T}
failures:
  - {node: a, at_s: 0.002, repair_s: 0.004, kind: memory}
