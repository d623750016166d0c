"""A Hypothesis strategy for whole scenarios: networks, demands, failures and message faults."""

from hypothesis import strategies as st

DURATION_S = 0.04
# A coarse grid, so that failures often coincide with heralds, swaps and each other.
times = st.integers(0, 190).map(lambda step: step * 2e-4)
kinds = st.sampled_from(["memory", "crash", "slots", "degraded", "link"])
repairs = st.sampled_from([None, 1e-6, 1e-4, 4e-4, 1e-3, 3e-3, 1e-2, 3e-2])


def sometimes(values, usual=None):
    return st.one_of(st.just(usual), st.just(usual), st.sampled_from(values))


@st.composite
def networks(draw):
    names = list("ABCDEFGH"[: draw(st.integers(2, 8))])
    tree = {(names[draw(st.integers(0, i - 1))], names[i]) for i in range(1, len(names))}
    pairs = [(a, b) for a in names for b in names if a < b]
    extra = draw(st.lists(st.sampled_from(pairs), max_size=8))
    return names, [
        {
            "a": a,
            "b": b,
            "length_km": draw(st.sampled_from([10, 10, 20, 1, 0, 80, 13.7])),
            "level": draw(st.sampled_from([1, 1, 1, 1, 1, 2])),
        }
        for a, b in sorted(tree.union(extra))
    ]


@st.composite
def demands(draw, names):
    source, target = draw(st.permutations(names))[:2]
    start_s = draw(sometimes([1e-3, 0.01], 0.0))
    return {
        "source": source,
        "target": target,
        "start_s": start_s,
        "end_s": draw(sometimes([start_s + 2e-4, start_s + 0.02])),
        "pairs": draw(sometimes([1, 5])),
        "rate_per_s": draw(sometimes([300])),
        "min_fidelity": draw(sometimes([0.8, 0.96])),
    }


@st.composite
def failures(draw, names, links):
    kind = draw(kinds)
    failure = {"kind": kind, "at_s": draw(times), "repair_s": draw(repairs)}
    if kind == "link":
        link = draw(st.sampled_from(links))
        return {**failure, "link": [link["a"], link["b"]]}
    return {**failure, "nodes": draw(st.lists(st.sampled_from(names), min_size=1, max_size=2))}


@st.composite
def storms(draw, names):
    """Failures of one kind everywhere, many times a run."""
    kind = draw(kinds)
    times_s = {"mtbf_s": draw(st.sampled_from([5e-3, 0.03])), "mttr_s": draw(repairs) or 1e-3}
    return {"kind": kind, **times_s, **({} if kind == "link" else {"nodes": names})}


@st.composite
def scenarios(draw):
    names, links = draw(networks())
    return {
        "network": {"links": links},
        "duration_s": DURATION_S,
        "seed": draw(st.integers(0, 10**6)),
        "check_invariants": True,
        "hardware": {
            "memories_per_link": draw(st.integers(1, 3)),
            "link_success": draw(st.sampled_from([1.0, 0.5, 0.2])),
            "attempt_period_s": draw(st.sampled_from([2e-4, 1e-3])),
            "link_fidelity": draw(st.sampled_from([1.0, 0.97])),
            "memory": draw(
                st.sampled_from(
                    [
                        {"model": "depolarising", "rate_per_s": 0.0},
                        {"model": "dephasing", "rate_per_s": 2.0},
                        {"model": "t1_t2", "t1_s": 1.0, "t2_s": 0.5},
                    ]
                )
            ),
            "swap_success": draw(sometimes([0.7], 1.0)),
            "cutoff_s": draw(sometimes([1e-3, 3e-3])),
        },
        "classical": {
            "loss": draw(sometimes([0.05, 0.2], 0.0)),
            "duplication": draw(sometimes([0.3], 0.0)),
            "reordering": draw(sometimes([0.3], 0.0)),
            "jitter_s": draw(sometimes([1e-4], 0.0)),
            "max_retries": draw(sometimes([3], 15)),
        },
        "routing": {
            "strategy": draw(
                st.sampled_from(["adaptive", "adaptive", "greedy", "recompute", "none"])
            ),
            "z": draw(st.integers(1, 3)),
            "replacements": draw(sometimes(["warm"], "cold")),
            "hold_off_s": draw(sometimes([5e-3], 0.0)),
            "lookahead": draw(st.booleans()),
            "purification": draw(st.sampled_from(["dejmps", "bbpssw"])),
        },
        "demands": draw(st.lists(demands(names), min_size=1, max_size=3)),
        "failures": draw(st.lists(failures(names, links), max_size=6)),
        "random_failures": draw(st.lists(storms(names), max_size=2)),
    }
