"""The library's functions, which do on plain arrays what the node and the bag commands do."""

import warnings
from io import BytesIO
from typing import Any

from numpy.typing import ArrayLike

from ..analysis.compare_sensors.comparison import Fit, compare
from ..analysis.find_settings.cautions import cautions
from ..analysis.find_settings.choices import (
    Settings,
    for_inspection,
    given_settings,
    kept_settings,
    merged,
)
from ..analysis.find_settings.motion import analyse
from ..analysis.rotation_log import RotationLog
from ..pipeline.wording import word_all
from ..settings.flat_parameters import parameter_value
from ..tracking.findings import refusal_findings
from .array_pipeline import record
from .compared_side import compared_side, is_encoder
from .conversion import Conversion, convert
from .episodes import checked_episodes, longest_episode
from .positions import with_positions
from .samples import Inputs, Rotations, SecondInput, checked_inputs


def convert_rotations(
    rotations: Rotations,
    times: ArrayLike | None = None,
    *,
    parent: Rotations | None = None,
    parent_times: ArrayLike | None = None,
    episodes: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    parent_positions: ArrayLike | None = None,
    goal: Rotations | None = None,
    goal_times: ArrayLike | None = None,
    **settings: Any,
) -> Conversion:
    """Convert a series of rotations to a continuous axis and angle, as the node would.

    Parameters
    ----------
    rotations : array_like or scipy.spatial.transform.Rotation
        (N, 3, 3) matrices, or N rows in the setting `format`. A stack (N, J, ...) of those holds J
        bodies, each with its own memory.
    times : (N,) array_like, optional
        In seconds or the setting `stamp_unit`, or as datetime64 or timedelta64. `velocity`,
        `max_gap`, `time_offset` and `correct_heading` need them.
    parent : array_like or scipy.spatial.transform.Rotation, optional
        A second sensor in the same format. The rotations are converted relative to it. For a
        stack, it is one body or a stack of as many.
    parent_times : array_like, optional
        The parent's times, if they are not `times`.
    episodes : (N,) array_like, optional
        A label for each row. Where it changes, the memory is cleared, and time may start again.
    positions, parent_positions : (N, 3) array_like, optional
        A marker's, in the camera's frame, for `marker_normal`. A 3x4 or 4x4 matrix holds its own.
    goal : array_like or scipy.spatial.transform.Rotation, optional
        One goal, or one for each row, in the same format. The result is then the error: the
        rotation that takes the body to its goal. It cannot be combined with `parent`.
    goal_times : array_like, optional
        The times of any number of goals. Each holds until the next.
    **settings
        A stream's settings, such as ``joint_axis=[0, 0, 1]`` or ``unwrap=True``.

    Returns
    -------
    Conversion

    Raises
    ------
    ValueError
        For a wrong shape, length or setting. A row that is no rotation is only refused and counted.

    Examples
    --------
    >>> result = convert_rotations([3.0, -3.0], format='angle', unwrap=True)
    >>> result.angles.round(3).tolist()
    [3.0, 3.283]
    """
    others = SecondInput('parent', parent, parent_times), SecondInput('goal', goal, goal_times)
    inputs = checked_inputs(rotations, times, *others, settings)
    return convert(with_positions(inputs, positions, parent_positions), episodes)


def find_settings(
    rotations: Rotations,
    times: ArrayLike | None = None,
    *,
    parent: Rotations | None = None,
    parent_times: ArrayLike | None = None,
    episodes: ArrayLike | None = None,
    positions: ArrayLike | None = None,
    parent_positions: ArrayLike | None = None,
    goal: Rotations | None = None,
    goal_times: ArrayLike | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Find the settings that suit a recorded motion, as the command `inspect` does.

    Parameters
    ----------
    rotations, times, parent, parent_times, episodes, positions, parent_positions, goal, goal_times
        As for `convert_rotations`, but for one body. Of several episodes, the longest is used.
    **settings
        Those that say how to read the input, such as `format`, are kept. The axis, the sign rule,
        the zero pose and the limits are chosen anew.

    Returns
    -------
    dict
        The given and the chosen settings, as plain values for `convert_rotations` or a parameter
        file. With no usable rotation, none is chosen, and a warning says why.

    Warns
    -----
    UserWarning
        For each choice to confirm, and for each trouble that is left with these settings.

    Examples
    --------
    >>> find_settings([[0, 0.1 * n, 0] for n in range(20)], format='rotation_vector')
    {'format': 'rotation_vector', 'joint_axis': [0.0, 1.0, 0.0], 'unwrap': True}
    """
    others = SecondInput('parent', parent, parent_times), SecondInput('goal', goal, goal_times)
    inputs = checked_inputs(rotations, times, *others, settings)
    inputs = with_positions(inputs, positions, parent_positions)
    inputs.samples.require_one_body('rotations', 'find_settings')
    lines = [f'confirm this: {line}' for line in inputs.advice()]
    all_episodes = checked_episodes(episodes, inputs)
    if all_episodes:
        longest = longest_episode(all_episodes, inputs)
        inputs = longest.inputs_from(inputs)
    if len(all_episodes) > 1:
        lines.append(f'confirm that the other episodes move alike; only {longest.label!r} was used')

    found, found_cautions = _find(inputs)
    for line in (*lines, *found_cautions):
        warnings.warn(line, UserWarning, stacklevel=2)
    as_arrays = 'relative_to', 'goal'
    return {name: parameter_value(value) for name, value in found.items() if name not in as_arrays}


def compare_rotations(
    first: Rotations | Conversion,
    first_times: ArrayLike,
    second: Rotations | Conversion,
    second_times: ArrayLike,
    *,
    stamp_unit: str = 'auto',
) -> Fit:
    """Fit one sensor's motion to another's, as the command `compare` does.

    Parameters
    ----------
    first, second : array_like, scipy.spatial.transform.Rotation or Conversion
        (N, 3, 3) matrices, (N,) angles in radians, or a result of `convert_rotations`, which reads
        any other format. Each is one body. Rotations with no axis get one from `find_settings`.
    first_times, second_times : array_like
        On one clock, as `times` of `convert_rotations`.
    stamp_unit : str, optional
        The unit of both, if they are not in seconds or in that of their `Conversion`.

    Returns
    -------
    Fit
        It has the keys of the command's JSON file as attributes, such as `rotation_rms`.

    Raises
    ------
    ValueError
        For a wrong shape or length, or if there is too little common motion to fit.

    Examples
    --------
    >>> import numpy as np
    >>> times = np.arange(500) / 50
    >>> round(compare_rotations(np.sin(times), times, 1 - np.sin(times - 0.1), times).delay, 3)
    0.1
    """
    has_encoder = is_encoder(first) or is_encoder(second)
    first_sensor = compared_side('first', first, first_times, stamp_unit, has_encoder)
    second_sensor = compared_side('second', second, second_times, stamp_unit, has_encoder)
    return compare(first_sensor, second_sensor).fit


def _find(inputs: Inputs) -> tuple[Settings, list[str]]:
    """Return the given and the chosen settings, and what the user should still look at."""
    settings = for_inspection(inputs.settings)
    log = RotationLog(BytesIO())
    stream = record(inputs._replace(settings=settings), log)
    given = given_settings(settings)
    if not log.count:
        findings = refusal_findings(stream.report.last_refusal)
        findings += inputs.samples.stack_findings(stream.report.refused)
        clauses = ['left with these settings: no rotation is usable', *word_all(findings, settings)]
        return given, ['; '.join(clauses)]
    motion = analyse(log, settings)
    return merged(given, motion.settings, kept_settings(settings)), cautions(motion, 'library')
