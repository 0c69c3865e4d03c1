"""Settings that were chosen on one recording of a machine serve a brisker one."""

import os

import pytest

from ..support.machines import MACHINES, judge_next_run

COUNT = int(os.environ.get('ROT_AXIS_ANGLE_MACHINES', 12))  # of each kind


@pytest.mark.exhaustive
@pytest.mark.parametrize('kind', MACHINES)
def test_next_run_is_right_or_the_user_is_told(kind):
    verdicts = {seed: judge_next_run(kind(seed)) for seed in range(COUNT)}
    wrong = {seed: verdict for seed, verdict in verdicts.items() if not verdict.is_right}
    assert len(wrong) <= 0.02 * COUNT, wrong
    assert all(verdict.is_told for verdict in wrong.values()), wrong
