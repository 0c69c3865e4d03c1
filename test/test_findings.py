"""The log, the diagnostics, the bag commands and the library name the same troubles."""

import re

import numpy as np
import pytest

from rot_axis_angle import convert_rotations
from rot_axis_angle.pipeline.wiring import create_streams  # noqa: F401 (it loads every watcher)
from rot_axis_angle.pipeline.wording import PHRASES, word
from rot_axis_angle.settings.table import StreamSettings
from rot_axis_angle.tracking.findings import Finding, Watcher

from .support.bags import POSE, Recording
from .support.messages import pose_stamped
from .support.optional import geometry_msgs, require
from .support.rotations import X, Y, Z, about

TIMES = 100 + np.arange(200) / 50


def wheel_with_bad_stamps():
    times = np.r_[TIMES[:60], TIMES[:60] - 5, TIMES[100:180] - 5]
    matrices = about(Z, 9 * times)
    matrices[30] = matrices[30] @ about(X, 1.0)
    times[20] += 1000
    times[160:] -= 0.2
    return matrices, times


def rocking_body():
    return about(Y, 1.55 * np.sin(3 * TIMES)) @ about(X, 0.05) @ about(Z, 0.02), TIMES


# The input, its settings, and the kinds of finding: those that are warnings, and the others.
CASES = {
    'wheel': (
        wheel_with_bad_stamps,
        {'joint_axis': [0.0, 0.0, 1.0], 'unwrap': True},
        {'discarded turns', 'jumps', 'uncertain turns', 'off axis'},
        {'rewinds', 'steps back', 'odd stamps'},
    ),
    'rocking': (rocking_body, {'euler_order': 'sxyz'}, {'reversals', 'gimbal lock'}, set()),
    'spinning': (lambda: (about(Z, 3 * TIMES), TIMES), {}, set(), {'wraps'}),
}


def kinds_in(text):
    """Return the kinds of finding that a text names, by the opening words of their phrases."""
    kinds = {each for _, _, *levels in CASES.values() for each in set().union(*levels)}
    kinds |= watched_kinds(Watcher)
    openings = {kind: re.escape(PHRASES[kind].partition(';')[0]) for kind in kinds}
    patterns = {kind: re.sub(r'\\\{.*?\\\}', r'\\S+', each) for kind, each in openings.items()}
    return {kind for kind, pattern in patterns.items() if re.search(pattern, text)}


def watched_kinds(watcher):
    own = {watcher.kind} if hasattr(watcher, 'kind') else set()
    return own.union(*map(watched_kinds, watcher.__subclasses__()))


def troubles(lines):
    """Return the first clause of each line, which has the trouble and its count, but no remedy."""
    return [line.strip().partition(';')[0] for line in lines]


@pytest.mark.parametrize('name', CASES)
def test_library_and_bag_commands_give_the_same_findings(name, to_csv, tmp_path):
    require('rosbags')
    make_input, settings, warnings, notes = CASES[name]
    matrices, times = make_input()
    advice = convert_rotations(matrices, times, **settings).advice
    assert kinds_in('\n'.join(advice)) == warnings | notes

    recording = Recording()
    for index, (matrix, time) in enumerate(zip(matrices, times, strict=True)):
        recording.timed('/pose', [matrix], [time], latency=index / 50 - time)
    flags = []
    for setting, value in settings.items():
        flags += ['--' + setting.replace('_', '-'), *([] if value is True else np.ravel(value))]
    *_, summary = to_csv(recording.write(tmp_path / 'bag'), '--topic=/pose', *flags)
    assert troubles(summary.splitlines()[1:-1]) == troubles(advice)


@pytest.mark.parametrize('name', CASES)
def test_log_has_every_finding_and_the_diagnostics_every_warning(name, rig):
    make_input, settings, warnings, notes = CASES[name]
    matrices, times = make_input()
    parameters = {**settings, 'type': POSE, 'reliability': 'reliable'}
    rig.start({f'vision.{setting}': value for setting, value in parameters.items()})
    rig.connected('vision', geometry_msgs.PoseStamped).convert(*map(pose_stamped, matrices, times))

    message = rig.status('vision', converted=str(len(times)))['message']
    assert kinds_in(message) == warnings
    advice = troubles(convert_rotations(matrices, times, **settings).advice)
    assert all(each in message for each in advice if kinds_in(each) <= warnings)
    rig.wait(lambda: kinds_in(rig.node.log) == warnings | notes)


def test_every_watcher_has_a_phrase():
    assert {'wraps', 'misread values'} <= watched_kinds(Watcher) <= PHRASES.keys()


def test_braces_in_a_fact_stay_text():
    finding = Finding('different frames', facts={'own': '{count}', 'other': '{'})
    assert "frame '{count}', but that of s.relative_to is in '{'" in word(
        finding, StreamSettings('s')
    )
