# Every repeater of Surfnet fails at random, and is down for about 5% of the time.
#   qmroute compare examples/surfnet_random_failures.yaml --out comparison
#   qmroute sweep examples/surfnet_random_failures.yaml --vary routing.z=1,2 --seeds 5 --out sweep
network: topohub:topozoo/Surfnet
duration_s: 3.0
hardware:
  memories_per_link: 16
  memory: {model: depolarising, rate_per_s: 0.1}
demands:
  - {source: Delft, target: Groningen}
random_failures:
  - {mtbf_s: 4.0, mttr_s: 0.2}
