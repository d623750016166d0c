"""A detection protocol of your own at one node, with its signals in a DataCollector."""

import netsquid as ns
from netsquid.components import QuantumMemory
from netsquid.nodes import Node
from netsquid.util.datacollector import DataCollector

import netsquid_qmroute as qm
from netsquid_qmroute.protocols import DetectionProtocol, Probe


class Strict(DetectionProtocol):
    def judge(self, probe):
        return probe is not Probe.GOOD


ns.sim_reset()
ns.set_qstate_formalism(ns.QFormalism.DM)
nodes = {name: Node(name, qmemory=QuantumMemory(name, num_positions=3)) for name in "AB"}
routing = qm.attach(nodes, [("A", "B", 10)], seed=1)
routing.protocols("B").detection.stop()
strict = Strict(nodes["B"]).start()

label = strict.FAILURE_DETECTED
collector = DataCollector(lambda _: strict.get_signal_result(label).to_dict())
collector.collect_on(strict.await_signal(strict, label))
routing.fail("B", at_s=0.002)
ns.sim_run(duration=5e6)
(event,) = collector.dataframe.itertuples()
print(f"{event.node} finds its memory failed at {event.time_s:.5f} s")
