"""Heartbeats and retries that are only counted change nothing, or no statistic on lossy channels.

An observer or a message rule has each one sent.
"""

import random

import numpy as np
import pytest

import netsquid_qmroute as qm
from netsquid_qmroute.engines.clock import Clock
from netsquid_qmroute.protocols.recovery.decision import Decider
from netsquid_qmroute.protocols.swapping.swapper import Swapping
from netsquid_qmroute.protocols.transport import Channel
from tests.reading import events_of
from tests.scenarios import paths, scenario

pytestmark = pytest.mark.filterwarnings("ignore::netsquid_qmroute.QmrouteWarning")

SLOW = {"memories_per_link": 1, "link_success": 1e-3, "cutoff_s": 0.1}


def slow_scenario(seed):
    rng = random.Random(seed)
    routes = rng.choice([["SAT", "SBT"], ["SABT"], ["SACT", "SBDT", "AD", "BC"]])
    network = paths(*routes, km=rng.choice([0, 10, 10, 300, 900]))
    names = sorted(set("".join(routes)))

    def failure():
        kind = rng.choice(["memory", "memory", "crash", "link", "slots", "degraded"])
        when = {"at_s": rng.uniform(0, 3), "repair_s": rng.choice([None, 1e-3, 0.03, 1.5, 2])}
        if kind == "link":
            link = rng.choice(network["links"])
            return {"link": [link["a"], link["b"]], **when}
        return {"nodes": rng.sample(names, rng.randint(1, 2)), "kind": kind, **when}

    source, target = rng.sample(names, 2)
    second = {"source": source, "target": target, "start_s": rng.choice([0, 2.5]), "end_s": 3.7}
    return scenario(
        network,
        *["ST", second][: rng.randint(1, 2)],
        seed=seed,
        duration_s=5,
        hardware={**SLOW, "memories_per_link": rng.choice([1, 2, 4])},
        failures=[failure() for _ in range(rng.randint(1, 3))],
        detection={"rule": rng.choice(["consecutive", "cusum"])},
        routing={
            "strategy": rng.choice(
                ["adaptive", "adaptive", "greedy", "recompute", "none", "multipath"]
            ),
            "replacements": rng.choice(["cold", "cold", "warm"]),
            "objective": rng.choice(["paper", "paper", "rate"]),
            "hold_off_s": rng.choice([0, 0, 1]),
            "retry_interval_s": rng.choice([0.02, 0.007]),
        },
    )


def without_searches(result):
    found = result.to_dict()
    found["events"] = [each for each in found["events"] if not each["kind"].startswith("search_")]
    return found


@pytest.mark.parametrize("seed", range(12))
def test_counting_gives_the_same_result_as_sending(seed):
    counted = qm.simulate(slow_scenario(seed))
    sent = qm.simulate(slow_scenario(seed), observers=[lambda _: None])
    assert without_searches(counted) == without_searches(sent)


@pytest.mark.parametrize(("seed", "delay_s"), [(3, 0.005), (38, 0.02), (53, 0.05)])
def test_also_where_an_answer_comes_after_the_next_heartbeat(seed, delay_s):
    keys = {**slow_scenario(seed), "classical": {"delay_s": delay_s}, "duration_s": 7}
    counted, sent = qm.simulate(keys), qm.simulate(keys, observers=[lambda _: None])
    assert without_searches(counted) == without_searches(sent)


def test_rounds_that_open_warm_circuits_are_not_passed_over(monkeypatch):
    """This source opens one at each round, and closes it because it has too few slots."""
    monkeypatch.setattr(Decider, "kept_warm", lambda *_: [tuple("SxyT")])
    keys = scenario(
        paths("SaT", "SxyT"),
        "ST",
        duration_s=2,
        hardware={"link_success": 1e-2},
        routing={"replacements": "warm", "link_purification": 1},
        failures=[{"node": "y", "kind": "slots", "at_s": 0.01}],
    )
    counted, sent = qm.simulate(keys), qm.simulate(keys, observers=[lambda _: None])
    assert without_searches(counted) == without_searches(sent)


def test_one_demands_surveys_may_time_the_searches_of_another():
    """Each answer about the weakened path to T has S think again about U, which it cannot reach."""
    keys = scenario(
        paths("SAT", "SBCT", "SDU"),
        {"source": "S", "target": "T", "paths": [list("SAT"), list("SBCT")]},
        "SU",
        duration_s=2,
        hardware={"link_success": 1e-3},
        routing={"link_purification": 1, "retry_interval_s": 0.007},
        failures=[{"node": "A", "kind": "slots", "at_s": 0.1}, {"node": "D", "at_s": 0.2}],
    )
    counted, sent = qm.simulate(keys), qm.simulate(keys, observers=[lambda _: None])
    assert without_searches(counted) == without_searches(sent)


@pytest.mark.parametrize("delay_s", [0, 0.005])
@pytest.mark.parametrize(
    "victim",
    [
        {"node": "A"},
        {"node": "A", "kind": "crash"},
        {"node": "A", "kind": "degraded", "rate_per_s": 1e5},
        {"node": "A", "kind": "slots"},
        {"link": ["A", "T"]},
        {"nodes": ["A", "B"]},
        {"nodes": ["A", "B"], "kind": "crash"},
    ],
    ids=str,
)
def test_an_hour_of_waiting_takes_few_events(victim, delay_s, monkeypatch):
    calls, after = [], Clock.after
    monkeypatch.setattr(Clock, "after", lambda *args: calls.append(None) or after(*args))
    keys = {
        "hardware": {**SLOW, "memories_per_link": 2, "link_success": 1e-6},
        "failures": [{**victim, "at_s": 900, "repair_s": 1800}],
        "detection": {"rule": "cusum"},
        "classical": {"delay_s": delay_s},
    }
    result = qm.simulate(scenario(paths("SAT", "SBT"), "ST", duration_s=3600, **keys))
    assert result["classical_messages"] > 1_440_000
    assert len(calls) < 10_000


def quiet_link(duration_s, **classical):
    hardware = {**SLOW, "link_success": 1e-7}
    return scenario(
        paths("ST"), "ST", duration_s=duration_s, hardware=hardware, classical=classical
    )


def give_ups(result):
    return len(events_of(result, "link_failed"))


def test_lossy_channels_give_up_as_often_and_send_as_much_as_the_closed_form_says():
    loss, tries, beats = 0.1, 4, 2 * 100 * 1500
    failed = 1 - (1 - loss) ** 2
    result = qm.simulate(quiet_link(1500, loss=loss, max_retries=tries - 1))
    expected = beats * failed**tries
    assert give_ups(result) == pytest.approx(expected, abs=3 * expected**0.5)
    packets = beats * (2 - loss) / (1 - failed)
    assert result["classical_messages"] == pytest.approx(packets, rel=0.02)
    assert "gave up a working neighbour" in str(result["warnings"])


@pytest.mark.parametrize("loss", [0, 0.2])
def test_a_repaired_cut_excuses_no_later_give_up(loss):
    cut = {"link": ["S", "T"], "at_s": 0, "repair_s": 0.1}
    result = qm.simulate({**quiet_link(3, loss=loss, max_retries=3), "failures": [cut]})
    assert ("working neighbour" in str(result["warnings"])) == (give_ups(result) > 2) == (loss > 0)


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        (quiet_link(150, loss=0.17, jitter_s=0.002, max_retries=3), 50),
        (
            {
                **quiet_link(200, loss=0.15, max_retries=4),
                "network": paths("SAT", "SBT"),
                "failures": [{"nodes": ["A", "B"], "at_s": 1}],
            },
            15,
        ),
    ],
    ids=["retries that outlast a heartbeat", "surveys and searches"],
)
def test_counting_on_lossy_channels_has_the_statistics_of_sending(keys, least):
    counted, sent = qm.simulate(keys), qm.simulate(keys, message_rules=[lambda *_: 0.0])
    assert give_ups(sent) > least
    assert give_ups(counted) == pytest.approx(give_ups(sent), abs=3 * (2 * give_ups(sent)) ** 0.5)
    assert counted["classical_messages"] == pytest.approx(sent["classical_messages"], rel=0.03)


def test_a_message_waits_behind_heartbeats_that_were_only_counted(monkeypatch):
    """Delivery is in order, so its delay is the latest arrival of itself and the last beats."""
    jitter_s, sent_s, waits_s = 0.05, {}, []
    send, on_track = Channel.send, Swapping.on_track

    def send_and_note(channel, message, urgent=True):
        sent_s[id(message)] = channel._host.now()
        send(channel, message, urgent)

    def note_and_handle(swapping, sender, track):
        waits_s.append(swapping._host.now() - sent_s[id(track)])
        on_track(swapping, sender, track)

    monkeypatch.setattr(Channel, "send", send_and_note)
    monkeypatch.setattr(Swapping, "on_track", note_and_handle)
    keys = {"hardware": {"memories_per_link": 1, "link_success": 1e-4}, "duration_s": 500}
    qm.simulate(scenario(paths("SAT"), "ST", classical={"jitter_s": jitter_s}, **keys))
    rng = np.random.default_rng(1)
    ago_s = 0.01 * (rng.random((20_000, 1)) + np.arange(5))
    beats_s = (jitter_s * rng.random(ago_s.shape) - ago_s).max(axis=1)
    expected_s = np.maximum(jitter_s * rng.random(len(beats_s)), beats_s).mean()
    assert expected_s > 1.25 * jitter_s / 2
    assert np.mean(waits_s) == pytest.approx(expected_s, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_short_run_on_lossy_channels_sends_every_packet(seed):
    keys = {**slow_scenario(seed), "classical": {"loss": 0.05, "jitter_s": 1e-4}}
    assert qm.simulate(keys).to_dict() == qm.simulate(keys, observers=[lambda _: None]).to_dict()


@pytest.mark.parametrize("classical", [{"loss": 0.05}, {"jitter_s": 0.005, "loss": 0.01}], ids=str)
@pytest.mark.parametrize("victim", [{"link": ["A", "T"]}, {"nodes": ["A", "B"]}], ids=str)
def test_an_hour_on_lossy_channels_takes_few_events(victim, classical, monkeypatch):
    calls, after = [], Clock.after
    monkeypatch.setattr(Clock, "after", lambda *args: calls.append(None) or after(*args))
    keys = {
        "hardware": {**SLOW, "link_success": 1e-6},
        "failures": [{**victim, "at_s": 900, "repair_s": 1800}],
        "classical": classical,
    }
    result = qm.simulate(scenario(paths("SAT", "SBT"), "ST", duration_s=3600, **keys))
    assert len(calls) < result["classical_messages"] / 20
    assert all(f["detected_s"] < 901 and 2700 < f["restored_s"] < 2701 for f in result.failures)
    assert "working neighbour" not in str(result["warnings"])
