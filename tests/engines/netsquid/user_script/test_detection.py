"""Detection follows the memories of a user's script."""

import pytest

from netsquid_qmroute import QmrouteWarning
from tests.engines.netsquid.users import MS, line


def short_lived():
    from netsquid.components.models import T1T2NoiseModel

    return T1T2NoiseModel(T1=1000 * MS, T2=MS)


def test_a_scripts_short_lived_memories_raise_no_alarm(netsquid):
    _, routing = line("AB", model=short_lived())
    netsquid.sim_run(duration=30 * MS)
    assert (routing.results()["false_alarms"], routing.results()["warnings"]) == (0, [])


def test_attach_warns_of_settings_that_do_not_suit_the_scripts_memories(netsquid):
    with pytest.warns(QmrouteWarning, match="False alarms.*probe_interval_s: 0.0001"):
        line("AB", model=short_lived(), detection={"probe_interval_s": 1e-3})


@pytest.mark.parametrize("chance", [0.001, 0.02, 0.2])
def test_noise_at_every_access_is_not_taken_for_a_fast_decay(netsquid, chance):
    from netsquid.components.models import DepolarNoiseModel

    with pytest.warns(QmrouteWarning) as caught:
        _, routing = line("AB", model=DepolarNoiseModel(chance, time_independent=True))
    assert any("at every access" in str(each.message) for each in caught)
    assert routing.service.equipment.node("A").memory.transverse_rate_per_s == 1


def test_attach_says_when_probes_will_make_the_run_crawl(netsquid):
    from netsquid.components.models import DepolarNoiseModel

    with pytest.warns(QmrouteWarning, match="10,000 times a simulated millisecond"):
        line("AB", model=DepolarNoiseModel(1e7))
