import re

import numpy as np
import pytest

from ..support.bags import POSE, TF, Recording
from ..support.rotations import assert_close

ODOMETRY, MARKER = 'nav_msgs/msg/Odometry', 'visualization_msgs/msg/Marker'
# name: the type, the first `field`, the message for a body and its pose, and the right `field`
KINDS = {
    'frames': (
        POSE,
        '',
        lambda body, q: {'header': {'frame_id': f'cam{body}'}, 'pose': {'orientation': q}},
        '[header.frame_id=cam1]',
    ),
    'child frames': (
        ODOMETRY,
        'pose.pose',
        lambda body, q: {'child_frame_id': f'robot{body}', 'pose': {'pose': {'orientation': q}}},
        '[child_frame_id=robot1].pose.pose',
    ),
    'ids': (
        MARKER,
        'pose',
        lambda body, q: {'id': body, 'pose': {'orientation': q}},
        '[id=1].pose',
    ),
    'elements': (
        TF,
        'transforms[0]',
        lambda body, q: {
            'transforms': [{'child_frame_id': f'link{body}', 'transform': {'rotation': q}}]
        },
        'transforms[child_frame_id=link1]',
    ),
}


def two_bodies(type_name, values, bodies):
    """Body 1 turns by 0.02 rad a message, and body 2 by twice as much."""
    recording = Recording()
    for step, body in enumerate(bodies):
        half = 0.01 * body * step
        q = {'z': np.sin(half), 'w': np.cos(half)}
        recording.add('/shared', recording.new(type_name, **values(body, q)))
    return recording


@pytest.mark.parametrize('kind', KINDS)
def test_alternating_bodies_are_named_with_the_field_that_selects_one(tmp_path, to_csv, kind):
    type_name, field, values, remedy = KINDS[kind]
    bag = two_bodies(type_name, values, [1, 2] * 20).write(tmp_path / 'run')
    summary = to_csv(bag, '--topic=shared', f'--field={field}')[2]
    assert re.findall("to follow one body, set --field to '(.*)'", summary) == [remedy]
    _, results, summary = to_csv(bag, '--topic=shared', f'--field={remedy}')
    assert_close(results[:, 3], 0.04 * np.arange(20))
    assert ('20 skipped' in summary, 'alternate' in summary) == (True, False)


@pytest.mark.parametrize('bodies', [[1] * 9 + [2] + [1] * 9, [*range(256)] * 2], ids=len)
def test_one_stray_message_or_a_counter_is_no_second_body(tmp_path, to_csv, bodies):
    type_name, field, values, _ = KINDS['ids']
    bag = two_bodies(type_name, values, bodies).write(tmp_path / 'run')
    assert 'alternate' not in to_csv(bag, '--topic=shared', f'--field={field}')[2]


def test_selection_that_does_not_fit_the_type(tmp_path, refusal):
    bag = Recording().poses('/pose', [np.eye(3)]).write(tmp_path / 'run')
    assert 'has no field frame' in refusal(bag, '--topic=pose', '--field=[header.frame=a]')
    assert 'no message on /pose holds' in refusal(
        bag, '--topic=pose', '--field=[header.frame_id=a]'
    )
