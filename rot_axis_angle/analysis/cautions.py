"""Words what the user should still look at after the analysis has chosen settings.

`inspect` prints these lines, and `find_settings` gives them as warnings. There are two kinds:

- "left with these settings": a trouble that a stream still has on this recording;
- "confirm": a choice that the recording cannot prove.
"""

from collections.abc import Iterator
from dataclasses import replace

from ..core.quaternion import Vector
from ..settings.table import Origin, StreamSettings
from ..tracking.advisors import Reversals
from .motion import Motion


def cautions(motion: Motion, origin: Origin) -> list[str]:
    """Return the lines, with the settings named as flags or as keywords."""
    names = replace(motion.trial.stream.settings, origin=origin)
    return [
        *(f'left with these settings: {text}' for text in _remaining_troubles(motion, names)),
        *(f'confirm {text}' for text in _unproven_choices(motion, names)),
    ]


def _remaining_troubles(motion: Motion, names: StreamSettings) -> Iterator[str]:
    for advice in motion.trial.stream.advice:
        if not (advice.count and advice.is_warning):
            continue
        if isinstance(advice, Reversals):  # its own text names remedies that were already tried
            yield (
                f'the axis reverses in {advice.count} passages near zero or a whole turn, which no '
                'sign rule prevents; use the quaternion or the angular velocity'
            )
        else:
            yield advice.text(names)

    steps = motion.trial.vector_steps
    if steps.jumps:
        yield (
            f'the axis times the angle jumps in {steps.jumps} steps, by up to {steps.largest:.2g} '
            'rad; use the quaternion or the angular velocity'
        )


def _unproven_choices(motion: Motion, names: StreamSettings) -> Iterator[str]:
    mirror = motion.model.mirror_image
    if mirror is not None:
        yield (
            "that the two sensors face the same way, since the hinge's axis stayed horizontal and "
            'its mirror image fits as well; if they do not, set '
            f'{names.spell("zero_rpy")} to {_numbers(mirror.mounting_rpy)}, or record a motion '
            'that tilts the axis'
        )

    stops = sum(gap.may_be_stop for gap in motion.trial.stream.uncertain_turns.gaps)
    if stops:
        yield (
            f'that the body stood still in {stops} of the gaps, across which its angle hardly '
            f'changed; if so, the angle is right, and {names.spell("max_gap")} may add false turns'
        )


def _numbers(vector: Vector) -> str:
    return ' '.join(f'{number:g}' for number in vector)
