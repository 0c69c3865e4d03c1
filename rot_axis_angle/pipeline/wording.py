"""Words every finding, for the log, the diagnostics, the bag commands and the library.

A `Finding` names its phrases, which are joined by semicolons. In a phrase, the braces hold:

- `count`, or one of the finding's facts;
- a setting, which is spelled as this user writes it: `joint.max_gap`, `--max-gap` or `max_gap`;
- `turn_on[SETTING]`, which tells how to turn on a switch that is not live;
- `usual_max_angle`, which is the value to suggest;
- `restart`, which asks for a restart if the user runs the node.
"""

from collections.abc import Iterable

from ..core.errors import InvalidRotation
from ..inputs.interface import StampedRotation
from ..settings.table import STREAM_SETTINGS, StreamSettings
from ..tracking.findings import Facts, Finding
from ..tracking.options import USUAL_MAX_ANGLE

_INPUT = {
    'refusal': 'last refusal: {refusal}',
    'degrees': (
        'the input holds an angle of {angle:.4g}, which is more than a whole turn in radians; if '
        'it is in degrees, {turn_on[degrees]}'
    ),
    'ignored order': (
        '{format} has no effect, since a quaternion message is read by the names of its fields; if '
        'the driver puts w first, into x, keep it and set {field} to {path!r}{restart}'
    ),
    'mixed bodies': (
        'messages alternate between the {key} {values}; to follow one body, set {field} to '
        '{path!r}{restart}'
    ),
    'misread values': (
        'misread values: {count}; each made an output wrong, but the later ones are right; check '
        'the encoder, or refuse most such values with {max_step}'
    ),
}
_TIME = {
    'rewinds': 'times that the stamps ran back and cleared the memory: {count}',
    'raise rewind_reset': (
        'unless a bag is looping, raise {rewind_reset}, or to use the time of arrival, '
        '{turn_on[restamp]}'
    ),
    'steps back': 'times that the stamps stepped back and kept the memory: {count}',
    'clock set back': (
        "unless a bag is looping, the sensor's clock was set back; to use the time of arrival "
        'instead, {turn_on[restamp]}'
    ),
    'discarded turns': 'the stamps ran back and cleared the memory; whole turns lost: {turns}',
    'odd stamps': (
        'single stamps that were far from their neighbours: {count}; each may have made one output '
        'wrong, so if they recur, {turn_on[restamp]}'
    ),
    'stuck stamps': (
        'the stamps of {count} messages stayed at zero or did not advance; to use the time of '
        'arrival, {turn_on[restamp]}'
    ),
    'stuck arrivals': (
        'the time of arrival did not advance for {count} messages, so they have no velocity, and '
        'turns in gaps are lost'
    ),
    'publish clock': 'publish /clock, as ros2 bag play --clock does, or turn use_sim_time off',
    'give stamps': 'give the messages a time of their own, as {stamp_field} reads',
    'crowded stamps': (
        'the stamps are only {interval:.2g} s apart; unless the sensor is that fast, velocities '
        'are wrong or missing, and turns in gaps are lost'
    ),
    'check stamp_unit': 'check {stamp_unit}{restart}',
    'use restamp': 'to use the time of arrival, {turn_on[restamp]}',
}
_PAIRS = {
    'different frames': (
        'the input is in the frame {own!r}, but that of {relative_to} is in {other!r}; publish '
        'both in one frame, or if TF joins them, read the joint with {parent_frame} and '
        '{child_frame}'
    ),
    'goal frame': (
        'the input is in the frame {own!r}, but that of {goal} is in {other!r}; publish both in '
        'one frame'
    ),
    'one clock stepped back': (
        "only one of the two sensors' clocks has stepped back, so the pairs may be wrong; "
        'synchronise the clocks, or set {restamp} on both'
    ),
    'upright hinge': (
        'the joint axis was within 30 degrees of the vertical in {count} samples, where '
        '{correct_heading} cannot see drift and holds its correction'
    ),
}
_JUMPS = {
    'tight max_step': (
        'the refused samples follow one another smoothly, in steps of up to {step:.2g} rad; raise '
        '{max_step} above that'
    ),
    'jumps': 'jumps: {count}',
    'to and fro': (
        'the values keep jumping to and fro, as when two nodes publish one transform; if so, stop '
        'one of them'
    ),
    'marker flips': "if this is a flat marker's pose, which may flip, set {marker_normal}{restart}",
    'one publisher': 'otherwise check that it has only one publisher',
    'set max_step': 'against wild poses, set {max_step}',
    'lower max_step': 'lower {max_step}, or raise {jump_samples}',
    'raise max_step': 'raise {max_step}, which refuses good samples',
}
_TURNS = {
    'uncertain turns': 'uncertain turns: {count}',
    'gap': 'a gap of {seconds:.3g} s at {speed:.3g} rad/s may have hidden whole turns',
    'pause': (
        "the angle hardly changed during the gap: either the body stopped, or the sensor's clock "
        "jumped; {max_gap} cannot tell which, so check the sensor's clock"
    ),
    'speed changed': 'the speed changed, so {max_gap} cannot count them; send more samples',
    'raise max_gap': 'if the body keeps its speed in such gaps, set {max_gap} above that length',
    'too fast': (
        'a step may have been over half a turn; send more samples, or against wild poses set '
        '{max_step}'
    ),
    'hidden wrap': (
        'the encoder may have wrapped while its values were missing or frozen; check its connection'
    ),
    'left range': (
        'the encoder has left the range in which it wrapped, so its wraps were taken back; check '
        'whether its driver has restarted'
    ),
    'euler turns': (
        'the angle has gained hidden turns, which the Euler angles lack since no single one of '
        'them is about its axis; use the angle in place of {euler_order}, or send more samples'
    ),
}
_HOMING = {
    'type changed': "the input's type changed, which cleared the memory",
    'moved': (
        'the input is {distance:.3g} rad from where it was when its turns were last known, so the '
        'nearest turn was taken'
    ),
    'homed in a gap': 'the stream was homed while no samples came, and the body has moved',
    'reversed': 'the angle may have turned back at zero or a whole turn; set {joint_axis}',
    'encoder at zero': "the encoder's value has jumped to zero; check whether it has restarted",
    'misread wrap': 'a misread value may have added or hidden a wrap; refuse it with {max_step}',
    'not at rest': (
        'the body was not seen to rest before the node stopped, so the nearest turn was taken'
    ),
    'earlier doubt': 'the turns were in doubt before the node stopped',
    'other meaning': 'the saved turns were not used, since these settings have changed: {names}',
    'unusable file': '{problem}',
}
_AXIS_AND_ANGLE = {
    'axis noise': (
        'the axis swings at small angles, where it is only noise; set {hold_angle} to '
        '{suggested:.2g}'
    ),
    'reversals': (
        'the axis reversed in {count} of the passages near zero or a whole turn, so the angle may '
        'run backwards'
    ),
    'choose sign': (
        'set {sign} to steady_axis, or set {joint_axis} if the axis is known; for a free body, set '
        '{unwrap}, and {max_angle} to {usual_max_angle}'
    ),
    'doubtful passages': (
        'the sign could not be trusted in {count} of the passages near zero or a whole turn, so '
        'the angle may run backwards; set {joint_axis} in place of {sign}'
    ),
    'vector jumps': (
        'jumps of the rotation vector near a whole turn: {count}, by up to {largest:.2g} rad; for '
        'a free body, set {max_angle} to {usual_max_angle}, and for one with an axis, set '
        '{joint_axis}'
    ),
    'off axis': 'the rotation is up to {largest:.2g} rad off the joint axis',
    'check axis': (
        'check {joint_axis}, and the zero pose in {zero_rpy}{restart}, or if the body does tilt, '
        'set {max_off_axis}'
    ),
    'wraps': 'wraps: {count}',
    'end of range': (
        'the angle jumps by 2 pi at the end of its range; set {unwrap}, or move the range with '
        '{center_angle}'
    ),
    'passed max_angle': (
        'the angle and the rotation vector jump by 2 pi at {max_angle}; the quaternion and the '
        'angular velocity do not'
    ),
    'gimbal lock': (
        'gimbal lock: {count}; the first and third Euler angles swing much faster than the body; '
        'set {euler_order} to an order whose middle angle stays away from the lock, or use the '
        'quaternion'
    ),
}
_ARRAYS = {
    'other unit': (
        'the times are read as seconds, and are usually {interval:.3g} s apart; set stamp_unit to '
        'ms, us or ns if they are in that unit, or to s if this is right'
    ),
    'newest first': (
        'the times run backwards, newest first, so there are no velocities and no gaps are seen; '
        'reverse the rows and their times'
    ),
    'stack as matrices': (
        'most rows are no rotation matrix; if each holds {bodies} bodies, set format to {formats}'
    ),
    'matrices as stack': (
        'the rotations are read as a stack of three bodies, but look like matrices; if they are, '
        'leave format out'
    ),
    'time on second axis': (
        'the rotations are read as a stack of {bodies} bodies; if time is their second axis, pass '
        'rotations.swapaxes(0, 1)'
    ),
    'alternating episodes': (
        'most episodes have one row, so nothing is continuous; sort the rows by episodes first'
    ),
}
PHRASES = {**_INPUT, **_TIME, **_PAIRS, **_JUMPS, **_TURNS, **_HOMING, **_AXIS_AND_ANGLE, **_ARRAYS}

# A user who has set `marker_normal` knows where the jumps come from.
_CAUSES_WITHOUT_REPAIR = 'marker flips', 'one publisher', 'to and fro'

# In an array, a time that starts again has another likely cause than in a topic.
_LABEL_EPISODES = 'if the rows hold several episodes, give a label for each row in episodes'
_LIBRARY_PHRASES = {
    **PHRASES,
    'raise rewind_reset': _LABEL_EPISODES,
    'clock set back': (
        f"{_LABEL_EPISODES}; if the sensor's clock was set back, give the times of arrival"
    ),
}


def word(finding: Finding, settings: StreamSettings) -> str:
    """Name the trouble and its remedy, for the user who gave these settings."""
    phrases = _LIBRARY_PHRASES if settings.origin == 'library' else PHRASES
    values = {**_setting_names(settings), 'count': finding.count, **finding.facts}
    ruled_out = _CAUSES_WITHOUT_REPAIR if settings.marker_normal else ()
    keys = [key for key in (finding.kind, *finding.details) if key not in ruled_out]
    clauses = [phrases[key].format_map(values) for key in keys]
    if finding.kind == 'off axis':
        clauses = _with_off_axis_cause(clauses, finding.facts, settings)
    return '; '.join(clauses)


def word_all(findings: Iterable[Finding], settings: StreamSettings) -> list[str]:
    return [word(finding, settings) for finding in findings]


def frame_facts(rotation: StampedRotation, has_position: bool) -> Facts:
    """Return what the words for a rotation off the axis need to know about its frame."""
    return {
        'input_frame': rotation.frame_id,
        'is_imu': rotation.frame_turns,
        'has_position': has_position,
    }


def with_likely_cause(
    refusal: InvalidRotation, facts: Facts, settings: StreamSettings
) -> InvalidRotation:
    """Add to the refusal of a rotation off the axis what the advice says of one."""
    if refusal.cause != 'off axis':
        return refusal
    cause = _off_axis_cause(facts, settings)
    return InvalidRotation(refusal.cause, f'{refusal.detail}; {cause}') if cause else refusal


def _off_axis_cause(facts: Facts, settings: StreamSettings) -> str:
    """Say why a rotation may be off the joint axis although the axis and zero pose are right."""
    causes = [_frame_cause(facts, settings)]
    if facts['has_position'] and not settings.marker_normal:
        # Every refusal comes here, so only the names that this phrase needs are spelled.
        marker_cause = PHRASES['marker flips'].format(
            marker_normal=settings.spell('marker_normal'), restart=settings.restart_note()
        )
        causes.insert(0, marker_cause)
    return '; '.join(filter(None, causes))


def _frame_cause(facts: Facts, settings: StreamSettings) -> str:
    if settings.base_axis:
        return f'the base may not turn about {settings.spell("base_axis")} alone'
    if settings.correct_heading:
        return ''
    if settings.relative_to:
        remedy = settings.remedy('correct_heading', 'true')
        return f'if the sensors are IMUs whose headings differ or drift, {remedy}'

    frame = "the input's frame"
    if facts['is_imu']:
        frame = "the IMU's world"
    elif frame_id := facts['input_frame']:
        frame = f"the input's frame {frame_id!r}"
    link_setting = settings.spell('parent_frame' if settings.reads_tf else 'relative_to')
    return (
        f"if {frame} is not the joint's parent link, give that link with {link_setting}, or the "
        f'axis that it turns about with {settings.spell("base_axis")}'
    )


def _with_off_axis_cause(clauses: list[str], facts: Facts, settings: StreamSettings) -> list[str]:
    trouble, remedy = clauses
    cause = _off_axis_cause(facts, settings)
    return [trouble, cause, f'otherwise {remedy}'] if cause else clauses


def _setting_names(settings: StreamSettings) -> Facts:
    return {
        **{name: settings.spell(name) for name in STREAM_SETTINGS},
        'turn_on': {name: settings.remedy(name, 'true') for name in STREAM_SETTINGS},
        'usual_max_angle': USUAL_MAX_ANGLE,
        'restart': settings.restart_note(),
    }
