"""Completes a stream's own settings from `defaults` and from the URDF.

Its own setting wins over a default, and a default over the URDF. A value from one of those two is
dropped if it has no meaning beside the others, as `max_gap` has none without `unwrap`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from ..core.errors import SettingsConflict, UserError
from .kinds import fits_in_a_path
from .parents import distinct_name
from .table import DEFAULTS_NAME, STREAM_SETTINGS, StreamSettings
from .urdf import Joint, Urdf

PLACEHOLDERS = ('stream', 'joint', 'parent', 'child')
_PLACEHOLDER = re.compile(r'\{([^{}]*)\}')
_PATH_SETTINGS = ('field', 'stamp_field')
_MAX_URDF_STREAMS = 1000  # each has six publishers
_LONGEST_STREAM_NAME = 100  # of one that is made from a joint's; ROS limits a topic's length

Values = Mapping[str, object]  # by the name of the setting


class Defaults:
    """The parameters `defaults.SETTING`, with the URDF that `from_urdf` refers to."""

    def __init__(self, values: Values, load_urdf: Callable[[], Urdf]) -> None:
        """`values` are as the user gave them. `load_urdf` is called only for `from_urdf`."""
        self._urdf = cache(load_urdf)
        self._templates = {
            name: value
            for name, value in values.items()
            if isinstance(value, str) and _PLACEHOLDER.search(value)
        }
        self._plain = {
            name: STREAM_SETTINGS[name].kind.checked(value, f'{DEFAULTS_NAME}.{name}')
            for name, value in values.items()
            if name not in self._templates
        }
        self._used: set[str] = set()
        self._reasons: dict[str, str] = {}  # why a default was dropped, by setting
        for name, template in self._templates.items():
            _check_placeholders(name, template)

    @property
    def from_urdf(self) -> bool:
        return bool(self._plain.get('from_urdf'))

    def urdf_streams(self) -> dict[str, str]:
        """Return a stream's name for each joint that turns, with the joint's own name."""
        urdf = self._urdf()
        joints = urdf.turning_joints()
        if not 0 < len(joints) <= _MAX_URDF_STREAMS:
            raise UserError(
                f'{urdf.source} has {len(joints)} revolute or continuous joints, and needs from 1 '
                f'to {_MAX_URDF_STREAMS} unless streams is set'
            )
        # A joint whose name is valid keeps it, even if an earlier one comes out the same.
        taken = {DEFAULTS_NAME, *joints}
        streams = {}
        for joint in joints:
            name = _valid_stream_name(joint)
            if name != joint or name == DEFAULTS_NAME:
                name = distinct_name(name, taken)
                taken.add(name)
            streams[name] = joint
        return streams

    def complete(self, blank: StreamSettings, own: Values, joint_name: str = '') -> StreamSettings:
        """Return a stream's settings from its `own` checked values, or raise UserError.

        `joint_name` is that of the joint for which `urdf_streams` has made the stream.
        """
        names = {'stream': blank.name}
        joint = None
        if own.get('from_urdf', self.from_urdf):
            joint = self._joint_of(blank, own, joint_name)
            names.update(joint=joint.name, parent=joint.parent, child=joint.child)
        defaults = _without_other_inputs(self._values_for(names, own), own, blank.name)

        from_joint: dict[str, object] = {}
        axis: dict[str, object] = {}
        if joint is not None:
            from_joint = joint.settings(is_tared=bool({**defaults, **own}.get('zero_on_first')))
            # A default may replace the axis, but never drops it: the angle would lose its sign.
            if 'joint_axis' not in defaults:
                axis['joint_axis'] = joint.axis
        if joint_name not in ('', blank.name):
            from_joint['joint_name'] = joint_name
        settings = self._combine(blank, [from_joint, defaults, axis, dict(own)])
        self._used.update(defaults)
        return settings

    def has_value_for(self, setting: str) -> bool:
        return setting in self._plain

    def unused_warnings(self) -> list[str]:
        """Name the defaults that were dropped for every stream, which is likely to be a mistake."""
        return [
            f'{DEFAULTS_NAME}.{name} applies to no stream: {reason}'
            for name, reason in self._reasons.items()
            if name not in self._used
        ]

    def _joint_of(self, blank: StreamSettings, own: Values, joint_name: str) -> Joint:
        given = own.get('joint_name', joint_name or self._plain.get('joint_name'))
        if given is None and 'joint_name' in self._templates:
            given = _filled('joint_name', self._templates['joint_name'], {'stream': blank.name})
        try:
            return self._urdf().joint(str(given or blank.name))
        except UserError as error:
            raise UserError(f'{blank.spell("from_urdf")}: {error}') from None

    def _values_for(self, names: Mapping[str, str], own: Values) -> dict[str, object]:
        """Return the checked defaults of a stream, with `names` in place of the placeholders."""
        values = {name: value for name, value in self._plain.items() if name not in own}
        for name, template in self._templates.items():
            if name in own:
                continue
            text = _filled(name, template, names)
            if text is not None:
                label = f'{DEFAULTS_NAME}.{name}, for the stream {names["stream"]},'
                values[name] = STREAM_SETTINGS[name].kind.checked(text, label)
            elif not self.from_urdf and 'from_urdf' not in own:
                raise UserError(
                    f'{DEFAULTS_NAME}.{name} names a joint or link of the URDF; set '
                    f'{DEFAULTS_NAME}.from_urdf, or {names["stream"]}.from_urdf to false to do '
                    'without it'
                )
        return values

    def _combine(
        self, blank: StreamSettings, layers: Sequence[dict[str, object]]
    ) -> StreamSettings:
        """Merge the layers, of which the last wins. Remove from the others what does not fit."""
        conflicts: dict[tuple[str, ...], SettingsConflict] = {}  # the first for each two settings
        while True:
            merged = {name: value for layer in layers for name, value in layer.items()}
            try:
                return blank.with_values(merged)
            except SettingsConflict as conflict:
                name = _weaker_setting(conflict.names, layers, merged)
                first_conflict = conflicts.setdefault(conflict.names, conflict)
                if name is None:
                    raise first_conflict from None
                if name in self._plain or name in self._templates:
                    self._reasons[name] = str(conflict)
                for layer in layers:
                    layer.pop(name, None)


def _without_other_inputs(defaults: Values, own: Values, stream: str) -> dict[str, object]:
    """Leave out the defaults for another kind of input, and any that name the stream itself."""
    dropped = [name for name in ('relative_to', 'goal') if defaults.get(name) == stream]
    if own.get('child_frame') and 'child_frame' not in defaults:
        dropped += ['topic', 'type']
    if own.get('type') and not str(own['type']).startswith('tf2_msgs/'):
        dropped += ['parent_frame', 'child_frame']
    return {name: value for name, value in defaults.items() if name not in dropped}


def _weaker_setting(names: Sequence[str], layers: Sequence[Values], merged: Values) -> str | None:
    """Return which of two settings gives way, or None if their conflict is the user's to settle."""
    ranks = {
        name: max(rank for rank, layer in enumerate(layers) if name in layer)
        for name in names
        if name in merged and merged[name] != STREAM_SETTINGS[name].default
    }
    own_rank = len(layers) - 1
    lowest = min(ranks.values(), default=own_rank)
    weakest = [name for name, rank in ranks.items() if rank == lowest]
    return weakest[0] if len(weakest) == 1 and lowest != own_rank else None


def _check_placeholders(setting: str, template: str) -> None:
    for name in _PLACEHOLDER.findall(template):
        if name not in PLACEHOLDERS:
            known = ', '.join(f'{{{each}}}' for each in PLACEHOLDERS)
            raise UserError(
                f'{DEFAULTS_NAME}.{setting} has the unknown placeholder {{{name}}}; use {known}'
            )


def _filled(setting: str, template: str, names: Mapping[str, str]) -> str | None:
    """Put the names in place of the placeholders, or return None if one of them is missing."""
    if not names.keys() >= set(_PLACEHOLDER.findall(template)):
        return None

    def name_for(match: re.Match[str]) -> str:
        name = names[match[1]]
        before = template[: match.start()]
        is_selected_value = before.count('[') > before.count(']')
        fits = fits_in_a_path(name) if is_selected_value else name.isidentifier()
        if setting in _PATH_SETTINGS and not fits:
            raise UserError(
                f'{DEFAULTS_NAME}.{setting} cannot hold the name {name!r}; give the stream '
                f'{names["stream"]} a {setting} of its own, such as one with an index'
            )
        return name

    return _PLACEHOLDER.sub(name_for, template)


def _valid_stream_name(joint: str) -> str:
    """left-knee becomes left_knee, and 1 becomes joint_1."""
    name = re.sub(r'\W+', '_', joint, flags=re.ASCII)[:_LONGEST_STREAM_NAME]
    return name if name.isidentifier() else f'joint_{name}'
