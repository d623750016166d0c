"""Programs of your own for an NV device, on which only the electron in position 0 is measured.

The routing gets the carbons, and a swap reads their two parities out through the electron.
"""

from math import pi

import netsquid as ns
from netsquid.components import PhysicalInstruction, QuantumProcessor
from netsquid.components import instructions as gates
from netsquid.nodes import Node

import netsquid_qmroute as qm


class NVPrograms(qm.Programs):
    def swap(self, program, first, second):
        for parity in ("xx", "zz"):
            program.apply(gates.INSTR_INIT, 0)
            program.apply(gates.INSTR_ROT_Y, 0, angle=pi / 2)
            for carbon in (first, second):
                if parity == "zz":
                    program.apply(gates.INSTR_ROT_Y, carbon, angle=pi / 2)
                program.apply(gates.INSTR_CXDIR, [0, carbon], angle=pi / 2)
                program.apply(gates.INSTR_ROT_X, carbon, angle=-pi / 2)
            program.apply(gates.INSTR_ROT_Y, 0, angle=pi / 2)
            program.apply(gates.INSTR_MEASURE, 0, output_key=parity)

    def outcome(self, output):  # A BellIndex will do as well.
        return ("phi", "psi")[output["zz"][0]] + ("_plus", "_minus")[output["xx"][0]]

    def correct(self, program, position, x, z):
        for wanted, turn in ((x, gates.INSTR_ROT_X), (z, gates.INSTR_ROT_Z)):
            if wanted:
                program.apply(turn, position, angle=pi)


def nv_node(name):
    turns = gates.INSTR_ROT_X, gates.INSTR_ROT_Y, gates.INSTR_ROT_Z
    physical = [
        *(PhysicalInstruction(turn, duration=1e3) for turn in turns),
        PhysicalInstruction(gates.INSTR_INIT, duration=2e3, topology=[0]),
        PhysicalInstruction(gates.INSTR_MEASURE, duration=4e3, topology=[0]),
        PhysicalInstruction(gates.INSTR_CXDIR, duration=5e5, topology=[(0, 1), (0, 2), (0, 3)]),
    ]
    return Node(name, qmemory=QuantumProcessor(name, num_positions=4, phys_instructions=physical))


ns.sim_reset()
ns.set_qstate_formalism(ns.QFormalism.DM)
chain = [("A", "B", 10), ("B", "C", 10)]
routing = qm.attach(map(nv_node, "ABC"), chain, [1, 2, 3], programs=NVPrograms, seed=1)
request = routing.request("A", "C", pairs=1)
ns.sim_run()
(pair,) = request.held
print(f"A pair of fidelity {pair.fidelity:.3f} after {1e3 * pair.time_s:.2f} ms")
