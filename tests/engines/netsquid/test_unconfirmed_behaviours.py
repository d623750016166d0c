"""The README's script and the ring give the same pairs, whichever way NetSquid turns out."""

from functools import cache
from pathlib import Path

import pytest

from netsquid_qmroute.experiments.doctor import on_fresh_netsquid
from tests import standin
from tests.engines.netsquid.users import MS, line

pytestmark = [
    pytest.mark.usefixtures("only_standin"),
    pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning"),
]
EXAMPLES = Path(__file__).parents[3] / "examples"
ROUNDINGS = [
    "rounded_schedule_at",
    "clock_reads_one_ulp_early",
    "clock_reads_one_ulp_early timers_end_one_ulp_early",
]
OTHERS = [
    "await_program_refuses_idle",
    "bell_leaves_stateless_qubits",
    "peek_refuses_reserved_empty",
    "reset_kills_older_channels",
]


@cache
def pairs_of(example, switches="", hours=0):
    """The ring is cut to 25 ms, which covers its failure."""
    text = (EXAMPLES / f"netsquid_{example}.py").read_text().replace("60e6", "25e6")
    text = text.replace("ns.sim_reset()", f"ns.sim_reset(); ns.sim_run(duration={hours * 3.6e12})")
    names = {"print": lambda *_: None}
    with standin.netsquid_or_standin(*switches.split()):
        exec(text.replace("at_s=", f"at_s={hours * 3600} + "), names)
        pairs = names["routing"].results()["demands"][0]["pairs"]
    assert len({tuple(pair["path"]) for pair in pairs}) == 2
    return [(pair["time_s"], pair["path"], round(pair["fidelity"], 6)) for pair in pairs]


@pytest.mark.parametrize("switches", ROUNDINGS + OTHERS)
@pytest.mark.parametrize("example", ["quickstart", "ring"])
def test_an_example_gives_the_same_pairs(example, switches):
    assert pairs_of(example, switches) == pairs_of(example)


@pytest.mark.parametrize("switches", ROUNDINGS)
def test_rounding_changes_nothing_after_a_thousand_hours(switches):
    late = pairs_of("ring", switches, hours=1000)
    assert late == pairs_of("ring", hours=1000)
    assert [path for _, path, _ in late] == [path for _, path, _ in pairs_of("ring")]


@pytest.mark.parametrize("switch", ROUNDINGS[:2])
def test_the_doctor_would_notice_an_alarm_that_trusts_its_time(switch, monkeypatch):
    with standin.netsquid_or_standin(switch):
        from netsquid_qmroute.engines.netsquid.clock import _Alarm
        from netsquid_qmroute.engines.netsquid.doctor.behaviour_checks import CHECKS

        monkeypatch.setattr(_Alarm, "_qmroute_wake", lambda alarm, _: alarm._qmroute_on_ring())
        assert on_fresh_netsquid(CHECKS["events at uneven times all run"])


@pytest.mark.parametrize("resets", [0, 1, 2])
def test_our_channels_are_built_again_only_after_a_reset(resets):
    with standin.netsquid_or_standin("reset_kills_older_channels") as ns:
        nodes, routing = line("ABC")
        for _ in range(resets):
            routing.results()
            ns.sim_reset()
        request = routing.request("A", "C", hand_over=False, pairs=5)
        ns.sim_run(duration=5 * MS)
        assert request.delivered == 5
        assert len(nodes["A"].ports) == (2 if resets else 1)
