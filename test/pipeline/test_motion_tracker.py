import numpy as np
import pytest

from ..support.rotations import Z, about, assert_close
from ..support.streams import Run, pose_messages


@pytest.mark.parametrize(
    ('before', 'change'),
    [
        ({'joint_axis': Z}, {'joint_axis': -Z}),
        ({'joint_axis': Z, 'zero_on_first': True}, {'joint_axis': -Z}),
        ({'sign': 'reference_axis', 'reference_axis': Z}, {'reference_axis': -Z}),
        ({}, {'sign': 'reference_axis', 'reference_axis': -Z}),
        ({}, {'joint_axis': -Z}),
    ],
    ids=str,
)
def test_live_change_to_the_opposite_axis_negates_the_whole_angle(before, change):
    run = Run(about(Z, np.arange(16)), 1 + np.arange(16) / 10, unwrap=True, max_gap=2, **before)
    assert_close(run.angles[-1], 15)
    run.stream.configure(run.stream.settings.changed(change))
    later = map(run.convert, pose_messages(about(Z, [16, 26]), [2.6, 3.6]))
    assert_close([each.axis_angle for each in later], [[*-Z, -16], [*-Z, -26]])
