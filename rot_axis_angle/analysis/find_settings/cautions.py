"""Words what the user should still look at after the analysis has chosen settings.

`inspect` prints these lines, and `find_settings` gives them as warnings. There are two kinds:

- "left with these settings": a trouble that a stream still has on this recording;
- "confirm": a choice that the recording cannot prove.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ...core.quaternion import Vector
from ...pipeline.heading import LEAST_HORIZONTAL
from ...pipeline.wording import word_all
from ...settings.table import Origin, StreamSettings
from ...tracking.advisors import OffAxis
from ...tracking.findings import Finding
from ...tracking.options import USUAL_MAX_ANGLE
from .choices import kept_settings
from .hinge_limits import BRISKER
from .jump_limits import LONGEST_SILENCE
from .models import Model
from .motion import Motion


def cautions(motion: Motion, origin: Origin) -> list[str]:
    """Return the lines, with the settings named as flags or as keywords."""
    names = replace(motion.stream_settings, origin=origin)
    troubles = word_all(_remaining_troubles(motion), names)
    to_confirm = chain(
        _resting_bodies(motion, names),
        _short_recordings(motion, names),
        _rival_models(motion.model, names),
        _upright_hinges(motion.model, names),
        _bold_limits(motion, names),
        _silences(motion),
        _stops(motion, names),
    )
    return [
        *(f'left with these settings: {text}' for text in troubles),
        *(f'confirm {text}' for text in to_confirm),
    ]


def _remaining_troubles(motion: Motion) -> list[Finding]:
    """Return the warnings, and the jumps of the rotation vector."""
    findings = motion.trial.report.findings()
    return [each for each in findings if each.is_warning or each.kind in ('wraps', 'vector jumps')]


def _resting_bodies(motion: Motion, names: StreamSettings) -> Iterator[str]:
    if motion.kind == 'rest' and not _has_given_axis(motion):
        yield (
            'that the body turns about one axis when it moves; for a free body, set '
            f'{names.spell("max_angle")} to {USUAL_MAX_ANGLE}'
        )


def _short_recordings(motion: Motion, names: StreamSettings) -> Iterator[str]:
    recording = motion.model.recording
    is_in_doubt = motion.model.may_be_richer or recording.steps.jumps
    if recording.is_short and is_in_doubt and not _has_given_axis(motion):
        richer_model = names.spell('correct_heading' if recording.is_pair else 'base_axis')
        yield (
            f'these settings on a longer recording, since this one of {recording.log.count} '
            f'samples is too short to try {richer_model} or a tight {names.spell("max_off_axis")}'
        )


def _has_given_axis(motion: Motion) -> bool:
    return 'joint_axis' in kept_settings(motion.given)


def _rival_models(model: Model, names: StreamSettings) -> Iterator[str]:
    """Name the other explanations that fit the recording about as well."""
    if model.mirror_image is not None:
        yield (
            "that the two sensors face the same way, since the hinge's axis stayed horizontal and "
            'its mirror image fits as well; if they do not, set '
            f'{names.spell("zero_rpy")} to {_numbers(model.mirror_image.mounting_rpy)}, or record '
            'a motion that tilts the axis'
        )
    if model.rival_on_base is not None:
        yield (
            'that the heading is the angle that you want, since the motion also fits a hinge on a '
            f'turning base; for that hinge, set {names.spell("base_axis")} to 0 0 1, '
            f'{names.spell("joint_axis")} to {_numbers(model.rival_on_base.axis)} and '
            f'{names.spell("zero_rpy")} to {_numbers(model.rival_on_base.mounting_rpy)}'
        )


def _upright_hinges(model: Model, names: StreamSettings) -> Iterator[str]:
    """Warn of a hinge so near the vertical that its angle mixes with a heading."""
    horizontal = model.fit.horizontal_part
    if model.has_turning_base and horizontal < LEAST_HORIZONTAL:
        degrees = math.degrees(math.asin(horizontal))
        yield (
            f'that the base does not wobble, since the hinge is only {degrees:.0f} degrees from '
            f'{names.spell("base_axis")}; any wobble shows {1 / horizontal:.2g} times as large in '
            'the angle'
        )
    if model.is_upright_pair:
        yield (
            "that the two sensors' headings do not drift apart, as those of IMUs do; the hinge is "
            f'upright, so any drift adds to its angle, and {names.spell("correct_heading")} cannot '
            'see it'
        )


def _bold_limits(motion: Motion, names: StreamSettings) -> Iterator[str]:
    """Name a limit that hides a poor fit, or that leaves no room for a brisker run."""
    fit = motion.fit
    chosen = motion.trial.stream.settings
    allows_tilt = chosen.max_off_axis < math.inf and fit.usual_tilt > OffAxis.LIMIT
    if allows_tilt and not fit.is_heading:
        yield (
            f'that the angle about this axis is what you want, since the body tilts off it by '
            f'{fit.usual_tilt:.2g} rad, and {names.spell("max_off_axis")} ends the warning of that'
        )
    if chosen.max_step < BRISKER * motion.steps.fastest:
        yield (
            f'that the body never turns faster than {chosen.max_step / motion.steps.period:.2g} '
            f'rad/s, which is all that {names.spell("max_step")} allows below the wild samples'
        )


def _silences(motion: Motion) -> Iterator[str]:
    refused = motion.trial.most_refused_in_a_row
    seconds = refused * motion.steps.period
    if seconds > LONGEST_SILENCE:
        yield (
            f'that the output may stop for {seconds:.3g} s, since the limits refuse {refused} '
            'samples of this recording in a row; if it must not, leave them out'
        )


def _stops(motion: Motion, names: StreamSettings) -> Iterator[str]:
    stops = sum(gap.may_be_stop for gap in motion.trial.report.uncertain_turns.gaps)
    if stops:
        yield (
            f'that the body stood still in {stops} of the gaps, across which its angle hardly '
            f'changed; if so, the angle is right, and {names.spell("max_gap")} may add false turns'
        )


def _numbers(vector: Vector) -> str:
    return ' '.join(f'{number:g}' for number in vector)
