"""The settings of a stream by the question that they answer, for the manual and for --help."""

from .table import STREAM_SETTINGS

_NAMES = {
    'What most users need': 'topic joint_axis zero_rpy unwrap sign velocity',
    'Where is the rotation in the input?': (
        'field format degrees ignore_covariance type parent_frame child_frame'
    ),
    'Which sign and range does the angle have?': (
        'reference_axis center_angle zero_on_first hold_angle'
    ),
    'Which samples are refused?': 'max_step jump_samples max_off_axis tolerance',
    'How are gaps and stamps treated?': (
        'max_gap restamp time_offset stamp_field stamp_unit rewind_reset'
    ),
    'What is the rotation relative to?': 'relative_to correct_heading base_axis',
    'What do the outputs hold?': 'euler_order velocity_smoothing body_frame frame_id joint_name',
    'How are messages delivered?': 'reliability queue_depth',
}
GROUPS = {
    title: [STREAM_SETTINGS[name] for name in names.split()] for title, names in _NAMES.items()
}
