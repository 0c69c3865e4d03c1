"""Which of a stream's settings the analysis chooses, and which stay as the user gave them."""

from math import inf

from ..settings.table import RELIABLE_QUEUE_DEPTH, STREAM_SETTINGS, StreamSettings

Settings = dict[str, object]
CHOSEN = (
    *('sign', 'reference_axis', 'joint_axis', 'zero_rpy', 'zero_on_first', 'unwrap'),
    *('center_angle', 'max_step', 'jump_samples', 'max_off_axis', 'max_gap'),
)


def without_chosen(settings: StreamSettings) -> StreamSettings:
    chosen = set(CHOSEN) - set(kept_settings(settings))
    return settings.with_values({name: STREAM_SETTINGS[name].default for name in chosen})


def kept_settings(settings: StreamSettings) -> tuple[str, ...]:
    """Some settings act on the input itself, so a trial on the result cannot choose them."""
    guard = ('max_step', 'jump_samples') if settings.relative_to and settings.max_step < inf else ()
    if settings.correct_heading or settings.base_axis or settings.format == 'angle':
        return (
            *guard,
            'sign',
            'joint_axis',
            'base_axis',
            'zero_rpy',
            'zero_on_first',
            'center_angle',
            'max_off_axis',
        )
    return guard


def given_settings(settings: StreamSettings) -> Settings:
    """The topic and the type are left out, since the bag gives them."""
    if settings.queue_depth == RELIABLE_QUEUE_DEPTH and settings.reads_tf:  # it is the default
        settings = settings.with_values({'queue_depth': STREAM_SETTINGS['queue_depth'].default})
    return {
        name: getattr(settings, name)
        for name, setting in STREAM_SETTINGS.items()
        if name not in ('topic', 'type') and getattr(settings, name) != setting.default
    }


def merged(given: Settings, chosen: Settings, kept: tuple[str, ...]) -> Settings:
    return {**given, **{name: value for name, value in chosen.items() if name not in kept}}


def has_axis(settings: StreamSettings) -> bool:
    """Tell whether the user has decided which angle a stream gives."""
    is_named = settings.joint_axis or settings.reference_axis or settings.format == 'angle'
    return bool(is_named) or settings.sign != STREAM_SETTINGS['sign'].default


def for_comparison(chosen: Settings, is_free: bool, against_encoder: bool) -> tuple[Settings, bool]:
    """A turning base would hide that turn from a comparison of two whole rotations."""
    if 'base_axis' in chosen and not against_encoder:
        hinge = 'base_axis', 'joint_axis', 'zero_rpy', 'max_off_axis'
        return {name: value for name, value in chosen.items() if name not in hinge}, True
    return chosen, is_free
