"""Parameter files that must give /robot/converter the same settings, offline and live."""

NESTED = """/**:
  ros__parameters:
    streams: [tool]
    tool:
      hold_angle: 1e-3
      unwrap: yes
      zero_rpy: [1.5, 0, 0]
      frame_id: kamera_ü
"""
EXPECTED = {'hold_angle': 1e-3, 'unwrap': True, 'zero_rpy': (1.5, 0, 0), 'frame_id': 'kamera_ü'}
FILES = {
    'nested': NESTED.encode(),
    'windows': NESTED.replace('\n', '\r\n').encode('utf-8-sig'),
    'utf16': NESTED.replace('1.5, 0, 0', '1.5, 0.0, 0.0').encode('utf-16'),
    'sections': """/**:
  ros__parameters: {streams: [tool], tool.hold_angle: 0.5, tool.frame_id: "kamera_ü"}
robot:
  converter:
    ros__parameters: {tool.hold_angle: 0.001}
/*/converter:
  ros__parameters: {tool.unwrap: true}
/robot/**:
  ros__parameters:
    tool.zero_rpy:
      - 1.5
      - 0
      - 0
/robot/other:
  ros__parameters: {tool.unwrap: false}
""".encode(),
}


def section(node, text):
    return f'{node}:\n  ros__parameters: {{{text}}}\n'


HOLD, INPUT = 'joint.hold_angle: ', 'joint/rotation_matrix'
# name: (files, remap rules, the joint stream's topic, its hold_angle)
STACKS = {
    'beside another node with a joint.type': (
        [
            section('/driver', 'joint.type: revolute, ids: [0x141, 2]')
            + section('/**/rot_axis_angle', HOLD + '0.1, joint.zero_rpy: [0.5, 0x0, 0]')
        ],
        [],
        f'/{INPUT}',
        0.1,
    ),
    'beside another node with diagnostics': (
        [section('/**', HOLD + '0.1') + section('/driver', 'diagnostics: true, port: a, baud: 9')],
        [],
        f'/{INPUT}',
        0.1,
    ),
    'two files': (
        [section('/**', HOLD + '0.1, joint.topic: ~/a'), section('/**', HOLD + '0.2')],
        [],
        '/rot_axis_angle/a',
        0.2,
    ),
    'a pattern keeps its first place': (
        [
            section('/**', HOLD + '0.1') + section('rot_axis_angle', HOLD + '0.2'),
            section('/**', HOLD + '0.3'),
        ],
        [],
        f'/{INPUT}',
        0.2,
    ),
    'rules for one node': (
        [section('/arm/axes', HOLD + '0.1')],
        [
            'other:__ns:=/x',
            'rot_axis_angle:__node:=axes',
            'axes:__ns:=/arm',
            f'other:{INPUT}:=/no',
            f'axes:{INPUT}:=~/in',
            f'{INPUT}:=/later',
        ],
        '/arm/axes/in',
        0.1,
    ),
    'private names': (
        [section('/**', HOLD + '0.1, joint.topic: ~/a')],
        ['__ns:=/arm', 'rostopic://~/a:=b', 'b:=/not_chained'],
        '/arm/b',
        0.1,
    ),
}


def write_files(folder, contents):
    paths = [folder / f'params_{index}.yaml' for index in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return paths
