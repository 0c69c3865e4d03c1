"""`defaults`, `from_urdf` and `in_joint_states` keep working, with the names that they give."""

import numpy as np

from ..support.bags import Recording, read_messages
from ..support.optional import require
from ..support.rotations import X, Z, about, assert_close

URDF = """<robot name="r">
  <joint name="1st-hinge" type="revolute">
    <parent link="base"/><child link="door"/>
    <origin rpy="1 0 0"/><axis xyz="0 0 1"/><limit lower="0" upper="5"/>
  </joint>
  <joint name="knob" type="continuous"><parent link="door"/><child link="grip"/></joint>
</robot>"""
PARAMETERS = """/**:
  ros__parameters:
    defaults:
      from_urdf: true
      in_joint_states: true
      topic: "/{parent}/{child}"
      body_frame: "{stream} {joint}"
    joint_1st_hinge:
      max_step: 2.0
"""


def test_file_with_defaults_gives_the_same_topics_and_joints(command, tmp_path):
    require('rosbags')
    (tmp_path / 'r.urdf').write_text(URDF)
    (tmp_path / 'p.yaml').write_text(PARAMETERS)
    angles = np.array([3.0, 4.0])
    recording = Recording().timed('/base/door', about(X, 1) @ about(Z, angles), [0, 0.1])
    bag = recording.timed('/door/grip', about(X, angles), [0, 0.1]).write(tmp_path / 'in')
    flags = '--params-file', tmp_path / 'p.yaml', '--urdf', tmp_path / 'r.urdf'
    code, _, error = command('convert', bag, *flags, '-o', tmp_path / 'out.mcap')
    assert (code, error) == (0, '')
    assert len(read_messages(tmp_path / 'out.mcap', '/joint_1st_hinge/angle')) == 2
    _, last = read_messages(tmp_path / 'out.mcap', '/rot_axis_angle/joint_states')
    assert last.name == ['1st-hinge', 'knob']
    assert_close(last.position, [4, 4])
