network:
  links:
    - {a: S, b: a, length_km: 10}
    - {a: a, b: T, length_km: 10, risks: [duct]}
    - {a: S, b: b, length_km: 10}
    - {a: b, b: T, length_km: 10, risks: [duct]}
    - {a: S, b: c, length_km: 10}
    - {a: c, b: d, length_km: 10}
    - {a: d, b: T, length_km: 10}
duration_s: 0.05
demands:
  - {source: S, target: T}
failures:
  - {link: [a, T], at_s: 0.011}
  - {link: [b, T], at_s: 0.011}
