"""One small network, written in every format: Aa - Bb is 12.5 km and Bb - Évora is 30 km."""

import warnings

from netsquid_qmroute.errors import QmrouteWarning
from netsquid_qmroute.network import load_network

LENGTHS = {("Aa", "Bb"): 12.5, ("Bb", "Évora"): 30.0}

STATED = {
    "gml": """Creator "a tool"
graph [
  # a comment
  node [ id 0 label "Aa" graphics [ x 10 y 20 ] ]
  node [ id 1 label "Bb" ]
  node [ id 2 label "Évora" ]
  edge [ source 0 target 1 length 12.5 ]
  edge [ source 1 target 2 length 3e1 ]
]
""",
    "graphml": """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
 <key id="d0" for="node" attr.name="label" attr.type="string"/>
 <key id="d1" for="edge" attr.name="length_m" attr.type="double"><default>30000</default></key>
 <graph edgedefault="directed">
  <edge source="n0" target="n1"><data key="d1">12500</data></edge>
  <node id="n0"><data key="d0">Aa</data></node>
  <node id="n1"><data key="d0">Bb</data></node>
  <node id="n2"><data key="d0">Évora</data></node>
  <edge source="n2" target="n1"/>
 </graph>
</graphml>
""",
    "node-link": """{"directed": false, "multigraph": false, "graph": {"demands": {"0": {"2": 7}}},
"nodes": [{"id": 0, "name": "Aa"}, {"id": 1, "name": "Bb"}, {"id": 2, "name": "Évora"}],
"edges": [{"source": 0, "target": 1, "dist": 12.5}, {"source": 1, "target": 2, "dist": 30}]}
""",
    "sequence": """{"templates": {"t": {"MemoryArray": {"fidelity": 0.9, "frequency": 2000}}},
"nodes": [{"name": "Aa", "type": "QuantumRouter", "memo_size": 10, "template": "t"},
 {"name": "Bb", "type": "QuantumRouter", "memo_size": 10, "template": "t"},
 {"name": "Évora", "type": "QuantumRouter", "memo_size": 10}, {"name": "M", "type": "BSMNode"}],
"qconnections": [{"node1": "Aa", "node2": "Bb", "distance": 12500, "attenuation": 0.0002}],
"qchannels": [{"source": "Bb", "destination": "M", "distance": 10e3, "attenuation": 0.0001},
 {"source": "Évora", "destination": "M", "distance": 20e3, "attenuation": 0.0004}],
"cconnections": [{"node1": "Aa", "node2": "Évora", "delay": 1000}]}
""",
    "squidasm": """device: &device {num_qubits: 4, T1: 2_000_000_000, T2: 1e9, init_time: 5}
stacks:
  - {name: Aa, qdevice_typ: generic, qdevice_cfg: {<<: *device}}
  - {name: Bb, qdevice_typ: generic, qdevice_cfg: {<<: *device, T1: 0}}
  - {name: Évora, qdevice_typ: generic, qdevice_cfg: {T1: 0, T2: 0}}
links:
  - stack1: Aa
    stack2: Bb
    typ: depolarise
    cfg: {length: 12.5, fidelity: 0.9, prob_success: 0.3}
  - stack1: Bb
    stack2: Évora
    typ: heralded
    cfg: {length_A: 10, length_B: 20, p_loss_length: 0.3, p_loss_init: 0.2, visibility: 0.9}
clinks:
  - {stack1: Aa, stack2: Évora, typ: instant}
""",
    "netbuilder": """processing_nodes: [{name: Aa}, {name: Évora}]
hubs:
  - {name: west, connections: [{node: Aa, length: 2.5}]}
  - {name: east, connections: [{node: Évora, length: 5}]}
repeater_chains:
  - metro_hub1: west
    metro_hub2: east
    link_typ: depolarise
    link_cfg: {length: 0, fidelity: 0.9, prob_success: 1, t_cycle: 1e5}
    repeater_nodes: [{name: Bb}]
    lengths: [10, 25]
""",
    "inline": """nodes: [Aa, {name: Bb, position: [1, 2], swap_success: 0.5}]
links:
  - {a: Aa, b: Bb, length_km: 12.5, level: 2}
  - {a: Évora, b: Bb, length_km: 30, hardware: {link_fidelity: 0.9}}
""",
    "csv": "source,target,length_km\nAa,Bb,12.5\nBb,Évora,30\n",
    "semicolons": 'Links\n\nFrom;To;Length (m);Note\nAa;Bb;12.500,0;"x;y"\nBb;Évora;30000;\n',
    "edge list": "# links\n3\n2\nAa Bb 12.5\nBb Évora 30\n",
}

UNSTATED = {
    "sndlib": """?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
NODES (
  Aa ( 0.00 0.50 )
  Bb ( 0.00 1.50 )  # a comment
  Évora
)
LINKS (
  L1 ( Aa Bb ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )
  L2 ( Bb Évora ) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( Aa Évora ) 1 34.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
""",
    "sndlib xml": """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes coordinatesType="geographical">
 <node id="Aa"><coordinates><x>0</x><y>0</y></coordinates></node>
 <node id="Bb"><coordinates><x>0</x><y>1</y></coordinates></node>
 <node id="Évora"/>
</nodes>
<links>
 <link id="L1"><source>Aa</source><target>Bb</target></link>
 <link id="L2"><source>Bb</source><target>Évora</target></link>
</links></networkStructure>
<demands><demand id="D"><source>Aa</source><target>Évora</target></demand></demands>
</network>
""",
    "netqasm": """nodes:
  - {name: Aa, qubits: [{id: 0, t1: 62.3, t2: 23.4}]}
  - {name: Bb}
  - {name: Évora}
links:
  - {node_name1: Aa, node_name2: Bb, noise_type: Depolarise, fidelity: 0.9}
  - {node_name1: Bb, node_name2: Évora, noise_type: NoNoise, fidelity: 0.5}
""",
}

SAMPLES = STATED | UNSTATED


def load_quietly(source):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QmrouteWarning)
        return load_network(source)


def lengths(network):
    return {(link.a, link.b): link.length_km for link in network.links}


def said(network):
    return " ".join(network.extras.notes + network.extras.warnings)
