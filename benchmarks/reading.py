"""CPU time and peak memory of ``load_network`` by format and size, as a Markdown table.

    python benchmarks/reading.py [--million] [FORMAT ...]

Each network has two links for every node. Each file is loaded in a process of its own, and
memory is what loading adds to that process. Needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from multiprocessing import get_context
from pathlib import Path

from netsquid_qmroute.network import load_network

# The start, a node, what stands between nodes and links, a link, the end, and the separator.
FORMATS = {
    "CSV": ("source,target,length_km\n", "", "", "n{a},n{b},{km}\n", "", ""),
    "edge list": ("", "", "", "n{a} n{b} {km}\n", "", ""),
    "GML": (
        "graph [\n",
        'node [ id {a} label "n{a}" ]\n',
        "",
        "edge [ source {a} target {b} length {km} ]\n",
        "]\n",
        "",
    ),
    "GraphML": (
        '<graphml><key id="d" for="edge" attr.name="length_km"/><graph>\n',
        '<node id="n{a}"/>\n',
        "",
        '<edge source="n{a}" target="n{b}"><data key="d">{km}</data></edge>\n',
        "</graph></graphml>\n",
        "",
    ),
    "node-link JSON": (
        '{"nodes": [',
        '{{"id": "n{a}"}}',
        '], "links": [',
        '{{"source": "n{a}", "target": "n{b}", "dist": {km}}}',
        "]}",
        ",\n",
    ),
    "SeQUeNCe JSON": (
        '{"nodes": [',
        '{{"name": "n{a}", "type": "QuantumRouter"}}',
        '], "qconnections": [',
        '{{"node1": "n{a}", "node2": "n{b}", "distance": {km}}}',
        "]}",
        ",\n",
    ),
    "SNDlib text": (
        "NODES (\n",
        "n{a} ( 4.5 {km} )\n",
        ")\nLINKS (\n",
        "L ( n{a} n{b} ) 0 0 0 0 ( )\n",
        ")\n",
        "",
    ),
    "SNDlib XML": (
        "<network><nodes>\n",
        '<node id="n{a}"/>\n',
        "</nodes><links>\n",
        "<link><source>n{a}</source><target>n{b}</target></link>\n",
        "</links></network>\n",
        "",
    ),
    "SquidASM YAML": (
        "stacks:\n",
        "- name: n{a}\n",
        "links:\n",
        "- {{stack1: n{a}, stack2: n{b}, typ: heralded, cfg: {{length: {km}}}}}\n",
        "",
        "",
    ),
}


def pieces(kind: str, links: int) -> Iterator[str]:
    """A ring on which each node is also linked to the seventh next."""
    start, node, between, link, end, separator = FORMATS[kind]
    nodes = links // 2
    yield start
    for a in range(nodes):
        yield separator * (a > 0) + node.format(a=a, km=a % 80 + 0.5)
    yield between
    for index in range(links):
        a, step = index // 2, (1, 7)[index % 2]
        yield separator * (index > 0) + link.format(a=a, b=(a + step) % nodes, km=a % 80 + 0.5)
    yield end


def peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def measure(path: Path, links: int) -> str:
    before_mb, start_s = peak_mb(), time.process_time()
    network = load_network(path)
    cpu_s = time.process_time() - start_s
    if len(network.links) != links:
        raise RuntimeError(f"Loaded {len(network.links)} links of {links}.")
    return f"{cpu_s:.2f} s, {peak_mb() - before_mb:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=list(FORMATS), metavar="FORMAT")
    parser.add_argument("--million", action="store_true", help="also load a million links")
    options = parser.parse_args()
    if unknown := set(options.formats) - set(FORMATS):
        parser.error(f"{min(unknown)!r} is not one of {', '.join(FORMATS)}")
    sizes = [10_000, 100_000] + [1_000_000] * options.million
    print("| Format |", " | ".join(f"{size:,} links" for size in sizes), "|")
    print("| --- |" + " ---: |" * len(sizes))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network"
        for kind in options.formats:
            cells = []
            for size in sizes:
                with path.open("w", encoding="utf-8") as file:
                    file.writelines(pieces(kind, size))
                with get_context("spawn").Pool(1) as pool:
                    cells.append(pool.apply(measure, (path, size)))
            print(f"| {kind} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
