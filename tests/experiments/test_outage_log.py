"""A log of outages gives the failures that one would have typed into the scenario."""

import json

import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.experiments.outage_log import MOST_LOG_LINES
from tests.experiments.small import brief, written
from tests.scenarios import paths, scenario

TYPED = [
    {"node": "b", "at_s": 0, "repair_s": 0.2},
    {"link": ["S", "x"], "at_s": 1.5, "repair_s": 90},
    {"node": "y", "at_s": 3600},
]
ODD_NAMES = paths(["S", "Den Haag", "Aix-en", "en-Provence", "T"], ["S", "Aix", "Provence", "T"])


@pytest.fixture
def read(tmp_path):
    def failures(text, encoding="utf-8", keys=None):
        (tmp_path / "log.csv").write_text(text, encoding)
        return qm.load_scenario({**(keys or brief()), "failures": tmp_path / "log.csv"}).failures

    return failures


def typed(failures):
    return qm.load_scenario(brief(failures=failures)).failures


@pytest.mark.parametrize(
    "text",
    [
        "node,link,start,end\nb,,0,0.2\n,S-x,1.5,91.5\ny,,3600,\n",
        "node,neighbour,at_s,repair_s\ny,,3600\n\nS,x,1.5,90\n,,,\nb,,0,0.2",
        "Element;Start (ms);Duration [min]\nb;0;200 ms\nS \u2013 x;1500;1,5\ny;1 h;never",
        "start_time\tdowntime\tfrom\tto\n0\t0.2\tb\n1.5\t0:01:30\tS\tx\n60 min\tongoing\ty\t-",
        "# Node failures at start\n# part|from|to\nb|0|0.2\nS <-> x|1.5|91.5\ny|3600|N/A",
        'node,link,StartTimeSeconds,end_ms,kind\nb,,0,200,Memory\n,"(S, x)",1.5,91500,cut\ny,,3600',
        "node,start,duration\nb,0,PT0.2S\nS-x,1.5,P0DT1M30S\ny,3600,",
        "node start_s end\nb 0 0.2\nS-x 1.5 91.5\ny 3600",
        "node,start,end,duration\nb,0,0.2,0.2\nS-x,1.5,,90\ny,3600,,",
        "node,start,end\ny,2026-03-05T00:59:59Z\nb,2026-03-04T23:59:59Z,2026-03-04T23:59:59.2Z\n"
        "S-x,2026-03-05T01:00:00.5+01:00,2026-03-04 20:31:30.500000000-0330",
        "node;Start (UTC);duration\nb;20260304T100000;0,2\nS-x;2026-03-04 10:00:01,5;90\n"
        "y;4 Mar 2026 11:00",
        "node,start,duration\nb,3/12/2026 11:30 PM,0.2\nS-x,3/12/2026 23:30:01.5,90\n"
        "y,3/13/2026 12:30 AM",
    ],
)
def test_logs_as_people_write_them(read, text):
    assert read(text) == typed(TYPED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings(read, encoding):
    assert read("node;start;end\r\nb;0;0,2\r\n", encoding) == typed(TYPED[:1])


def test_a_heading_in_capitals_keeps_its_unit(read):
    assert read("NODE,START (MS)\nb,1500") == typed([{"node": "b", "at_s": 1.5}])


def test_a_name_copied_with_a_no_break_space(read):
    (failure,) = read("node,start\nDen\xa0Haag,1", keys=scenario(ODD_NAMES, "ST"))
    assert failure.node == "Den Haag"


def test_a_link_with_one_end_is_remarked_on(read):
    with pytest.warns(qm.QmrouteWarning, match="Only one end is given.*line 3"):
        assert read("source,target,start\nS,x,1\nb,,2")[1].node == "b"


def test_unix_times_count_from_the_earliest(read):
    with pytest.warns(qm.QmrouteWarning, match="taken as Unix times"):
        found = read("node,time (ms),duration_s\nS-x,1772618401623,90\nb,1772618400123,0.2")
    assert found == typed(TYPED[:2])


def test_hardware_keys_may_share_one_column(read):
    rows = 'b,1,"{""memory"": {""t2_s"": 0.005}}"\nS-x,2,efficiency: 0.1,0.9\ny,3,-'
    link = {"efficiency": 0.1, "link_fidelity": 0.9}
    assert read(f"node,start,hardware,fidelity\n{rows}") == typed(
        [
            {"node": "b", "at_s": 1, "hardware": {"memory": {"t2_s": 0.005}}},
            {"link": ["S", "x"], "at_s": 2, "hardware": link},
            {"node": "y", "at_s": 3},
        ]
    )
    for cell in ("cryostat,", "{memory,", "memory: 3,1"):
        with pytest.raises(qm.InputError, match="line 2"):
            read(f"node,start,hardware,t2_s\nb,1,{cell}")


def test_the_result_keeps_what_was_doubtful_in_a_log(tmp_path):
    (tmp_path / "log.csv").write_text("link,start,loss_db\nS-x,1 y,3")
    with pytest.warns(qm.QmrouteWarning) as caught:
        result = qm.simulate(brief(failures=tmp_path / "log.csv"), seed=2)
    assert result["warnings"] == [str(warning.message) for warning in caught]
    assert "passed over: loss_db" in result["warnings"][0]
    assert "link S - x at 3.15576e+07 s never happens" in result["warnings"][1]


def test_hardware_columns_degrade(read):
    header = "node,start,kind,T2 (ms),memory.t1_s,hardware.link_fidelity,heralding.alpha\n"
    memory = {"memory": {"t2_s": 0.005, "t1_s": 2}}
    assert read(header + "b,1,,5,2\nS-x,2,,,,0.9\ny,3,crash") == typed(
        [
            {"node": "b", "at_s": 1, "kind": "degraded", "hardware": memory},
            {"link": ["S", "x"], "at_s": 2, "kind": "degraded", "hardware": {"link_fidelity": 0.9}},
            {"node": "y", "at_s": 3, "kind": "crash"},
        ]
    )


@pytest.mark.parametrize(
    ("key", "entry", "place"),
    [
        ("failures", {"link": ["S", "a"], "at_s": 0.01}, r"failures\[0\], at 0.01 s"),
        ("random_failures", {"links": [["S", "a"]], "mtbf_s": 1e9}, r"random_failures\[0\]"),
    ],
)
def test_keys_that_do_not_fit_the_part_are_refused_before_the_run(key, entry, place):
    degraded = {**entry, "kind": "degraded", "hardware": {"efficiency": 0.1}}
    with pytest.raises(qm.InputError, match=f"{place}: .*S - a.*no effect beside link_success"):
        qm.load_scenario(brief(**{key: [degraded]})).faults()


def test_hyphens_and_spaces_in_names(read):
    rows = "node,link,start\nAix-en,,0\n,Aix-en-en-Provence,1\n,Den Haag-Aix-en,2\nAix-Provence,,3"
    found = read(rows, keys=scenario(ODD_NAMES, "ST"))
    assert [failure.node or failure.link for failure in found] == [
        "Aix-en",
        ("Aix-en", "en-Provence"),
        ("Den Haag", "Aix-en"),
        ("Aix", "Provence"),
    ]
    twins = scenario(paths(["S", "a-b", "c", "T"], ["S", "a", "b-c", "T"]), "ST")
    with pytest.raises(qm.InputError, match="line 2: 'a-b-c' may be 'a' to 'b-c' or 'a-b' to 'c'"):
        read("link,start\na-b-c,0", keys=twins)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("bb,1,2", "no node 'bb'. Did you mean 'b'"),
        ("a b,1,2", "no node 'a b'"),
        ("S-T,1,2", "no link between 'S' and 'T'"),
        ("S-S,1,2", "no link between 'S' and 'S'"),
        ("S-q,1,2", "no node 'q'"),
        (",1,2", "one node or one link"),
        ("b,,2", "the start must be"),
        ("b,10:30,", "the start must be"),
        ("b,2,1", "ends before its start"),
        ("b,2,2", "ends at its start"),
        ("b,1,unknown", "the end must be"),
        ("b,0,5,1,5", "5 cells under a header of 3"),
        ("b,2026-03-04T10:00,", "is a date without a time zone, but '0' is a number"),
        ("b,1772618400,", "over thirty years"),
    ],
)
def test_a_bad_row_is_named(read, row, message):
    with pytest.raises(qm.InputError, match=rf"log\.csv: line 4: .*{message}"):
        read(f"node,start,end\ny,0,1\n\n{row}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,start\nb,03/04/2026 10:00", "line 2: the date .* is ambiguous"),
        ("node,start\nb,13/04/2026\nb,04/13/2026", "line 2: the date .* is ambiguous"),
        ("node,start\nb,2026-02-30", "line 2: '2026-02-30' is no time"),
        ("node,start\nb,2026-03-04T10:00Z\nb,2026-03-04T11:00", "line 3: .* without a time zone"),
        ("node,start\nb,46085.4271", "line 2: .* spreadsheet"),
        ("node,start,end,duration\nb,0,1,2", "line 2: the end comes 1 s after"),
        ("node,start,duration (m)\nb,0,5", "line 2: the duration must be"),
        ("node,start,kind\nb,0,flood", "line 2: kind: must be"),
        ("node,start,hardware.t3_s\nb,0,1", "line 2: hardware.t3_s: unknown key"),
        ("node,start,end,stop\nb,0,1,2", "line 1: .* both give the end"),
        ("node,start,repair time\nb,0,1", "If 'repair time' is, name it so"),
        ("b,0,1", "needs a header"),
        ("", "needs a header"),
        pytest.param("node,start\n" + "b,0\n" * MOST_LOG_LINES, "100,000 lines", id="too long"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(read, text, message):
    with pytest.raises(qm.InputError, match=rf"log\.csv: .*{message}"):
        read(text)


def test_what_is_passed_over_is_named(read):
    with pytest.warns(qm.QmrouteWarning) as caught:
        found = read('Link outages from March\nnode,start,end,Note\nb,0,0.2,"a, b"\n#y,1,2')
    assert found == typed(TYPED[:1])
    said = " ".join(str(warning.message) for warning in caught)
    assert "Line 1 was passed over" in said
    assert "passed over: Note" in said
    assert "as a comment: line 4" in said


def test_a_time_without_a_unit_beside_one_in_another_unit_is_remarked_on(read):
    with pytest.warns(qm.QmrouteWarning, match="The end has no unit, and was taken in seconds"):
        assert read("node,Start (ms),End\nb,0,0.2") == typed(TYPED[:1])


def test_two_logs_with_dates_are_not_laid_over_each_other(tmp_path):
    logs = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for day, log in enumerate(logs, 1):
        log.write_text(f"node,start\nb,2026-03-0{day}")
    with pytest.raises(qm.InputError, match="join them"):
        typed(logs)


def test_a_log_lies_beside_its_scenario_and_the_result_needs_it_no_more(tmp_path):
    log, own = tmp_path / "log.csv", {"node": "y", "at_s": 0.015}
    log.write_text("node,start,duration\nb,4 ms,8 ms")
    result = qm.simulate(written(tmp_path / "s.json", brief(failures=["log.csv", own])))
    result.save(tmp_path / "result.json")
    log.unlink()
    again = qm.simulate(qm.load_result(tmp_path / "result.json")["scenario"])
    by_hand = qm.simulate(brief(failures=[*brief()["failures"], own]))
    assert again.findings == result.findings == by_hand.findings
    assert "log.csv" not in json.dumps(result.to_dict())


def test_a_sweep_reads_each_log_once(tmp_path):
    logs = [tmp_path / "a.csv", tmp_path / "b.csv"]
    logs[0].write_text("node,start\ny,0.004")
    logs[1].write_text("node,start\ny,0.004\nb,0.005")

    def remove_logs(done, total):
        for log in logs:
            log.unlink(missing_ok=True)

    vary = {"failures": [logs[0], [logs[1]], "none"]}
    runs = qm.sweep(brief(), vary, jobs=1, progress=remove_logs)
    assert list(runs["contacts_lost"]) == [2, 4, 0]


def test_many_rows_after_the_run_give_one_warning(read):
    failures = read("node,start,duration\n" + "".join(f"b,{n},0.5\n" for n in range(1, 2001)))
    with pytest.warns(qm.QmrouteWarning, match="2,000 failures, from 1 s to 2000 s") as caught:
        qm.simulate(brief(failures=failures))
    assert len(caught) == 1
