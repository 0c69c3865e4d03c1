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
