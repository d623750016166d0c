"""The paper's Fig. 1: the main path keeps off the hubs, and a detour uses them while R3 is down."""

from netsquid_qmroute import RoutingService
from netsquid_qmroute.network.generators import FIGURE_1_FAILING_NODE, figure_1

network = figure_1()
service = RoutingService(network)
print("Hubs:", ", ".join(service.hubs))

main = service.plan("A", "B", z=1).main
failed = FIGURE_1_FAILING_NODE
before = main.index(failed) - 1
detour = service.greedy_route(main[before], "B", avoid=[failed], lookahead=False).path
print(f"A failure of {failed} destroys {len(network.contacts(failed))} contacts;", end=" ")
print(f"one of {service.hubs[0]} would destroy {len(network.contacts(service.hubs[0]))}.")

for title, path in (("Main path", main), (f"While {failed} is down", main[:before] + detour)):
    prediction = service.evaluate(path)
    levels = " ".join(f"L{link.level}" for link in network.links_on(path))
    print(f"\n{title}: {' > '.join(path)}")
    print(f"  contacts: {levels}")
    print(f"  {prediction.rate_per_s:.0f} pairs/s at fidelity {prediction.fidelity:.3f}")
