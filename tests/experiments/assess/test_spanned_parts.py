"""Which failures strike the parts beneath a contact, and which cannot."""

import pytest

import netsquid_qmroute as qm

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")


def line(via, **keys):
    links = [{"a": a, "b": a + 1, "length_km": 10} for a in range(4)]
    links.append({"a": 0, "b": 4, "length_km": 40, "level": 3, "via": via})
    demands = [{"source": "0", "target": "4", "paths": [["0", "4"]]}]
    return {"network": {"links": links}, "demands": demands, "duration_s": 0.002, **keys}


def test_link_failures_strike_only_fibres():
    def struck(**keys):
        faults = qm.load_scenario(line([1, 2, 3], **keys)).faults()
        return [(fault.node, fault.neighbour) for fault in faults]

    assert struck(failures=[{"link": [4, 0], "at_s": 0}]) == [("2", "3")]
    every = struck(random_failures=[{"kind": "link", "mtbf_s": 1e-6}])
    assert sorted(every) == [("0", "1"), ("1", "2"), ("2", "3"), ("3", "4")]


def test_a_run_with_failures_counts_the_stations_that_cannot_fail():
    def said(document):
        return [
            text for text in qm.simulate(document).to_dict()["warnings"] if "cannot fail" in text
        ]

    failures = [{"node": "2", "at_s": 0.001}]
    (warning,) = said(line(None, failures=failures))
    assert warning.startswith("3 stations") and "via" in warning
    assert not said(line(None)) and not said(line([1, 2, 3], failures=failures))


def test_every_part_beneath_a_contact_costs_all_its_pairs():
    found = qm.assess(line([1, 2, 3]))
    shares = found.table().set_index("part")["lost_share"].to_dict()
    assert shares == dict.fromkeys(["1", "2", "3", "0 - 1", "1 - 2", "2 - 3", "3 - 4"], 1)
