"""An unexpected exception in one stream is logged and counted, and stops nothing."""

import sys

import pytest

from rot_axis_angle.commands.isolation.node_process import node_process

from ..support.messages import pose_stamped
from ..support.optional import geometry_msgs
from ..support.rotations import Z, about, assert_close

# Runs the node with a method that fails once, the first time that the stream `broken` calls it.
FAULTY_NODE = """
from rot_axis_angle.commands.cli.node_main import main
from rot_axis_angle.{module} import {owner} as owner

original = owner.{method}

def fail_once(self, *arguments):
    if {is_broken}:
        owner.{method} = original
        raise ZeroDivisionError('planted')
    return original(self, *arguments)

owner.{method} = fail_once
main()
"""
FAULTS = {
    'converting': ('pipeline.stream', 'Stream', 'add', 'self.settings.name == "broken"'),
    'pairing': ('pipeline.pairing', 'Pairing', '_pair', 'True'),
    'publishing': (
        'node.publishers',
        'StreamPublishers',
        'publish',
        '"broken" in self.topics()[0]',
    ),
    'diagnostics': ('node.health', 'StreamHealth', '_status', 'self._stream.settings.parent'),
}


@pytest.mark.parametrize('fault', FAULTS)
def test_exception_in_one_stream_is_counted_and_stops_no_stream(rig, fault):
    module, owner, method, is_broken = FAULTS[fault]
    code = FAULTY_NODE.format(module=module, owner=owner, method=method, is_broken=is_broken)
    parameters = {'streams': ['broken', 'healthy'], 'broken.relative_to': 'healthy'}
    for name in parameters['streams']:
        parameters[f'{name}.topic'] = '/pose'
        parameters[f'{name}.type'] = 'geometry_msgs/msg/PoseStamped'
        parameters[f'{name}.reliability'] = 'reliable'
    command = sys.executable, '-c', code
    rig.node = rig.stack.enter_context(node_process(parameters, command=command))
    healthy = rig.link('healthy', geometry_msgs.PoseStamped, topic='/pose')
    broken = rig.link('broken', geometry_msgs.PoseStamped, topic='/pose')
    rig.connect(healthy, broken)

    for step in range(1, 5):
        message = pose_stamped(about(Z, step / 10), 1 + step / 100)
        assert_close(healthy.angles(message), [step / 10])
    rig.wait(lambda: broken.heard['axis_angle'])
    rig.status('broken', **{'refused: internal error': '1'})
    rig.status('healthy', converted='4', refused='0')
    rig.wait_for_log('internal error: ZeroDivisionError at <string>:10: planted')
