"""Draws the pictures of `plot`, `demo` and `compare` with matplotlib."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from pathlib import Path
from textwrap import fill
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.quaternion import AxisAngleTuple
from ...core.validation import Floats
from ...tracking.clock import Clock

# The label, colour and line width of each component of the axis. These colours can be told apart
# with any colour vision. The widths let equal components both show.
_COMPONENTS = (('x', '#d55e00', 2.6), ('y', '#009e73', 1.5), ('z', '#0072b2', 1.0))
# The symbol and colour that mark each kind of event.
_EVENTS = {
    'refused': ('x', 'crimson'),
    'jumps': ('^', '#e69f00'),
    'reversals': ('D', '#cc79a7'),
    'uncertain turns': ('P', '#0072b2'),
}
_EVENT_SPACING = 0.05  # between the rows of marks, as a share of the panel's height
_REFERENCE_COLOUR = '#f0c860'  # of a wide line that the black one should follow
_FIGURE_WIDTH = 11  # inches
_TITLE_WIDTH = 48  # characters
_FEW_SAMPLES = 50  # with fewer, each sample gets a dot


class _Columns(NamedTuple):
    """A trace's samples as arrays, with NaN in each gap."""

    times: Floats
    ours: Floats  # (N, 4): the axis and the angle
    theirs: Floats  # the same, from the other converter
    velocities: Floats  # our rate of the angle


@dataclass
class Trace:
    """One stream's samples, from us and from another converter. Times are in seconds."""

    title: str
    peer: str = 'memoryless'  # the name of the other converter
    true_angles: Sequence[float] = ()  # one for each sample, if they are known
    has_velocity: bool = False
    euler_order: str = ''
    # The times of each kind of event.
    events: dict[str, list[float]] = field(default_factory=lambda: {name: [] for name in _EVENTS})
    # With `euler_order`: for each sample, our three angles and then the other converter's.
    euler_angles: 'array[float]' = field(default_factory=lambda: array('d'), init=False)
    _numbers: 'array[float]' = field(default_factory=lambda: array('d'), init=False)

    def add(
        self, time: float, ours: AxisAngleTuple, theirs: AxisAngleTuple, velocity: float = nan
    ) -> None:
        self._numbers.extend((time, *ours, *theirs, velocity))

    def columns(self) -> _Columns:
        rows = _with_open_gaps(np.reshape(self._numbers, (-1, 10)))  # as `add` lays them out
        return _Columns(
            times=rows[:, 0], ours=rows[:, 1:5], theirs=rows[:, 5:9], velocities=rows[:, 9]
        )

    @property
    def panel_rows(self) -> int:
        """The axis, the angle, and any velocity or Euler angles each have a row of panels."""
        return 2 + int(self.has_velocity) + int(bool(self.euler_order))


def save_picture(traces: Sequence[Trace], path: Path, row_height: float = 1.9) -> None:
    """Draw the traces below one another: the other converter on the left, and ours on the right."""
    row_count = sum(trace.panel_rows for trace in traces)
    figure = _new_figure(height=row_height * row_count)
    panels = np.asarray(figure.subplots(row_count, 2, sharex=True))
    rows_of_panels = iter(panels)
    for trace in traces:
        _draw_trace(trace, [next(rows_of_panels) for _ in range(trace.panel_rows)])
    for panel in panels[-1]:
        panel.set_xlabel('time (s)')
    _save(figure, path)


def save_comparison(
    times: Floats,
    curves: Mapping[str, Floats],
    quantity: str,
    residuals: Mapping[str, Floats],
    path: Path,
) -> None:
    """Draw two curves of one quantity, and below them a panel for each residual."""
    figure = _new_figure(height=3 + 2.5 * len(residuals))
    panels = np.ravel(figure.subplots(1 + len(residuals), sharex=True))
    top, *lower = panels
    rows = np.column_stack((times, *curves.values(), *residuals.values()))
    times, first, second, *errors = _with_open_gaps(rows).T

    first_name, second_name = curves
    top.plot(times, first, color=_REFERENCE_COLOUR, linewidth=4, label=first_name)
    top.plot(times, second, color='black', linewidth=1.1, label=second_name)
    top.set_ylabel(quantity)
    _add_legend(top)
    for panel, name, values in zip(lower, residuals, errors, strict=True):
        panel.plot(times, values, color='black', linewidth=1.1)
        panel.set_ylabel(name)
    panels[-1].set_xlabel('time (s)')
    _save(figure, path)


def _draw_trace(trace: Trace, panels: Sequence[Sequence[Axes]]) -> None:
    """Draw one stream into its rows of two panels each."""
    columns = trace.columns()
    their_axis, our_axis = panels[0]
    their_angle, our_angle = panels[1]

    their_axis.set_title(_title(trace.title, trace.peer), fontsize=10)
    our_axis.set_title(_title(trace.title, 'rot_axis_angle'), fontsize=10)
    _draw_converter(their_axis, their_angle, columns.times, columns.theirs, trace)
    _draw_converter(our_axis, our_angle, columns.times, columns.ours, trace)
    their_axis.set_ylabel('unit axis')
    their_angle.set_ylabel('angle (rad)')
    _add_legend(our_axis)
    _add_legend(our_angle)
    if trace.has_velocity:
        their_velocity, our_velocity = panels[2]
        _draw_velocities(their_velocity, our_velocity, columns)
    if trace.euler_order:
        their_euler, our_euler = panels[-1]
        _draw_euler_angles(their_euler, our_euler, columns.times, trace)


def _title(stream: str, converter: str) -> str:
    wrapped = fill(stream, _TITLE_WIDTH, max_lines=3, placeholder='...')
    separator = '\n' if len(wrapped) + len(converter) > _TITLE_WIDTH else ' '
    return f'{wrapped}:{separator}{converter}'.replace('$', r'\$')  # $ would start a formula


def _draw_converter(
    axis_panel: Axes, angle_panel: Axes, times: Floats, axis_angles: Floats, trace: Trace
) -> None:
    """Draw the axis and the angle that one converter gave."""
    *components, angles = axis_angles.T
    marker = '.' if len(times) < _FEW_SAMPLES else ''
    for values, (name, colour, width) in zip(components, _COMPONENTS, strict=True):
        axis_panel.plot(times, values, color=colour, label=name, linewidth=width, marker=marker)
    axis_panel.set_ylim(-1.1, 1.1)

    if trace.true_angles:
        sample_times = times[~np.isnan(times)]
        angle_panel.plot(
            sample_times,
            trace.true_angles,
            color=_REFERENCE_COLOUR,
            label='true angle',
            linewidth=5,
        )
    angle_panel.plot(times, angles, color='black', label='angle', linewidth=1.1, marker=marker)
    _mark_events(angle_panel, trace.events)


def _mark_events(panel: Axes, events: Mapping[str, list[float]]) -> None:
    """Give each kind of event a row of marks near the bottom of the panel."""
    for level, (name, (symbol, colour)) in enumerate(_EVENTS.items(), start=1):
        if times := events[name]:
            panel.plot(
                times,
                np.full(len(times), _EVENT_SPACING * level),
                symbol,
                color=colour,
                label=f'{name} ({len(times)})',
                transform=panel.get_xaxis_transform(),
            )


def _draw_velocities(their_panel: Axes, our_panel: Axes, columns: _Columns) -> None:
    """Draw our velocity beside the plain differences of the other converter's angle."""
    times = columns.times
    *_, their_angles = columns.theirs.T
    with np.errstate(all='ignore'):  # two times may be equal
        their_velocities = np.diff(their_angles) / np.diff(times)
        their_panel.plot(times[1:], their_velocities, color='black', linewidth=1.1)
    our_panel.plot(times, columns.velocities, color='black', linewidth=1.1)
    their_panel.set_ylabel('velocity (rad/s)')


def _draw_euler_angles(their_panel: Axes, our_panel: Axes, times: Floats, trace: Trace) -> None:
    """Draw each Euler angle in the colour of its place. `times` have NaN at the gaps."""
    angles = np.full((len(times), 6), np.nan)
    angles[~np.isnan(times)] = np.reshape(trace.euler_angles, (-1, 6))
    for place, (_, colour, width) in enumerate(_COMPONENTS):
        label = f'{place + 1}: about {trace.euler_order[place + 1]}'
        our_panel.plot(times, angles[:, place], color=colour, linewidth=width, label=label)
        their_panel.plot(times, angles[:, place + 3], color=colour, linewidth=width)
    their_panel.set_ylabel(f'{trace.euler_order} angles (rad)')
    _add_legend(our_panel)


def _with_open_gaps(rows: Floats) -> Floats:
    """Insert a row of NaN at each gap in the first column's times, so that no line bridges it."""
    follows_gap = Clock().find_gaps(rows[:, 0])
    return np.insert(rows, np.flatnonzero(follows_gap), np.nan, axis=0)


def _add_legend(panel: Axes) -> None:
    """Put the legend to the right of the panel, where it hides no data."""
    panel.legend(loc='center left', bbox_to_anchor=(1, 0.5), frameon=False)


def _new_figure(height: float) -> Figure:
    # A Figure made without pyplot needs no display, whatever backend the user has chosen.
    return Figure(figsize=(_FIGURE_WIDTH, height), constrained_layout=True)


def _save(figure: Figure, path: Path) -> None:
    """Give every panel a grid, and write the format that the path's suffix names."""
    for panel in figure.axes:
        panel.grid(alpha=0.3)
    with rc_context({'agg.path.chunksize': 10_000}):  # otherwise a long, jagged line overflows
        figure.savefig(path, dpi=100)
