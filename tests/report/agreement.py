"""Write a run's page, and hold its times against the result's and the terminal's."""

import json
import re
from html import unescape

from pytest import approx

from netsquid_qmroute import report


def replay_in(html):
    return json.loads(re.search(r'<script id="replay"[^>]*>(.*?)</script>', html, re.DOTALL)[1])


def rows_in(html, table):
    """The rows of a table, each as its cells' text by their headings."""
    if not (found := re.search(rf'<table id="{table}".*?</table>', html, re.DOTALL)):
        return []
    headings, *rows = (
        [
            " ".join(unescape(re.sub(r"<[^>]*>", "", cell)).split())
            for cell in re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.DOTALL)
        ]
        for row in re.findall(r"<tr\b.*?</tr>", found[0], re.DOTALL)
    )
    return [dict(zip(headings, row, strict=True)) for row in rows if len(row) > 1]


def seconds(text):
    """The first time in a text, or None."""
    found = re.search(r"(-?[\d,.]+(?:e-\d+)?) (m?s)\b", text)
    return found and float(found[1].replace(",", "")) * {"s": 1, "ms": 1e-3}[found[2]]


def since(time_s, start_s):
    return None if time_s is None else approx(time_s - start_s, rel=6e-4, abs=1e-12)


def check_page(result, folder, figures=False):
    """Return the page's replay."""
    html = report.write_run_report(result, folder, figures=figures).read_text("utf-8")
    replay = replay_in(html)
    _check_failures(result, rows_in(html, "failures"), replay["steps"])
    _check_outages(result, rows_in(html, "recoveries"), replay["steps"])
    stepped = {f"{step['time_s']:.6f}" for step in replay["steps"]}
    assert set(re.findall(r"^  (\d+\.\d{6}) ", str(result), re.MULTILINE)) <= stepped
    for row, demand in zip(rows_in(html, "demands"), result.demands, strict=True):
        assert int(row["Good"].replace(",", "")) == demand["good"]
        assert float(row["Availability"]) == approx(demand["availability"], abs=6e-5)
    return replay


def _check_failures(result, rows, steps):
    for kind, key in (("fault", "at_s"), ("repair", "repaired_s")):
        times_s = sorted(failure[key] for failure in result.failures if failure[key] is not None)
        assert [step["time_s"] for step in steps if step["kind"] == kind] == times_s
    for row, failure in zip(rows, result.failures, strict=True):
        shown = [row[heading] for heading in ("Fails at", "Repaired at", "Back in service at")]
        times_s = [failure[key] for key in ("at_s", "repaired_s", "restored_s")]
        assert list(map(seconds, shown)) == approx(times_s, abs=6e-7)
        if not failure["already_known"]:
            assert seconds(row["Detected after"]) == since(failure["detected_s"], failure["at_s"])


def _check_outages(result, rows, steps):
    outages = [
        (n, outage) for n, demand in enumerate(result.demands) for outage in demand["outages"]
    ]
    outages.sort(key=lambda entry: entry[1]["start_s"])
    ends = [(s["demand"], s["time_s"], seconds(s["text"])) for s in steps if "ended" in s["kind"]]
    for row, (number, outage) in zip(rows, outages, strict=True):
        start_s, end_s = outage["start_s"], outage["end_s"]
        assert int(row.get("Demand", 0)) == number
        assert seconds(row["Pairs stop at"]) == approx(start_s, abs=6e-7)
        assert seconds(row["Source told after"]) == since(outage["source_told_s"], start_s)
        if outage["failure"] is not None:
            detected_s = result.failures[outage["failure"]]["detected_s"]
            assert seconds(row["Detected after"]) == since(detected_s, start_s)
        assert row["Outage"].startswith("over ") == (end_s is None)
        if end_s is not None:
            assert seconds(row["Outage"]) == since(end_s, start_s)
            assert (number, end_s, since(end_s, start_s)) in ends
