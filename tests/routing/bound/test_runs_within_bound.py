"""The check that every fuzzed run gets can fail."""

import pytest

from tests.reading import run
from tests.routing.bound.allowance import check_within_bound
from tests.scenarios import paths, scenario


@pytest.mark.parametrize(("success", "slower"), [(1.0, 1.01), (0.3, 1.5)])
def test_a_run_at_the_bound_passes_and_one_on_faster_hardware_fails(success, slower):
    keys = scenario(paths("ST"), "ST", hardware={"link_success": success})
    result = run(keys)
    check_within_bound(keys, result)
    keys["hardware"]["attempt_period_s"] *= slower
    with pytest.raises(AssertionError, match="the hardware allows"):
        check_within_bound(keys, result)
