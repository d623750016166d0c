network: topohub:sndlib/germany50
duration_s: 0.2
demands:
  - {source: Dortmund, target: Essen}
