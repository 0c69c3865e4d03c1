"""Which of a stream's settings the analysis chooses, and which stay as the user gave them."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from ...settings.table import RELIABLE_QUEUE_DEPTH, STREAM_SETTINGS, StreamSettings, names_with
from ...settings.traits import Trait

Settings = dict[str, object]  # some of a stream's settings, by name


def without_chosen(settings: StreamSettings) -> StreamSettings:
    """Return the settings with which to record a stream: those to be chosen are at the default."""
    chosen = set(names_with(Trait.CHOSEN)) - set(kept_settings(settings))
    return settings.with_values({name: STREAM_SETTINGS[name].default for name in chosen})


def for_inspection(settings: StreamSettings) -> StreamSettings:
    """Do what `without_chosen` does, and log the positions if `marker_normal` can still be chosen.

    That needs the rotations as the sensor gave them.
    """
    is_changed = settings.marker_normal or settings.has_other_convention or settings.relative_to
    is_as_sent = not (is_changed or kept_settings(settings))
    return replace(without_chosen(settings), logs_position=is_as_sent)


def kept_settings(settings: StreamSettings) -> tuple[str, ...]:
    """Return the names of the settings that stay as the user gave them.

    They come from the URDF, or have acted on the input before it was recorded, so a trial cannot
    choose them.
    """
    if settings.goal:  # each new goal would pass for a jump or a tilt
        return names_with(Trait.CHOSEN)
    kept: tuple[str, ...] = ()
    guards_before_pairing = settings.relative_to and settings.max_step < inf
    if guards_before_pairing:
        kept += names_with(Trait.GUARD)
    axis_shapes_input = settings.correct_heading or settings.base_axis or settings.format == 'angle'
    if axis_shapes_input or settings.from_urdf:
        kept += names_with(Trait.JOINT)
    return kept


def given_settings(settings: StreamSettings) -> Settings:
    """Return the settings that differ from their defaults, without the topic and the type."""
    settings = replace(settings, from_urdf=False)  # they already hold what the URDF says
    if settings.reads_tf and settings.queue_depth == RELIABLE_QUEUE_DEPTH:  # the default for TF
        settings = settings.with_values({'queue_depth': STREAM_SETTINGS['queue_depth'].default})
    return {
        name: getattr(settings, name)
        for name, setting in STREAM_SETTINGS.items()
        if Trait.FROM_BAG not in setting.traits and getattr(settings, name) != setting.default
    }


def merged(given: Settings, chosen: Settings, kept: tuple[str, ...]) -> Settings:
    """Return the given settings with the chosen ones on top, except for those named in `kept`."""
    return {**given, **without(chosen, kept)}


def has_axis(settings: StreamSettings) -> bool:
    """Tell whether the user has decided which angle a stream gives."""
    if settings.joint_axis or settings.reference_axis or settings.format == 'angle':
        return True
    return settings.sign != STREAM_SETTINGS['sign'].default


class ComparedAs(NamedTuple):
    """How one sensor enters a comparison."""

    settings: Settings
    is_free: bool  # it has no angle about one axis to compare


def for_comparison(chosen: Settings, is_free: bool, against_encoder: bool) -> ComparedAs:
    """Adapt the settings that were chosen for a sensor to its comparison with another.

    A hinge on a turning base counts as a free body, because `base_axis` would hide the base's turn
    from a comparison of two whole rotations. An encoder measures only the hinge.
    """
    if 'base_axis' in chosen and not against_encoder:
        return ComparedAs(without(chosen, names_with(Trait.JOINT)), is_free=True)
    return ComparedAs(chosen, is_free)


def without(settings: Settings, names: tuple[str, ...]) -> Settings:
    return {name: value for name, value in settings.items() if name not in names}
