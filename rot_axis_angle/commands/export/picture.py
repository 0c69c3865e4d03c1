"""Draws streams over time, beside another converter's result."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.quaternion import AxisAngleTuple
from ...core.validation import Floats
from ...tracking.clock import Clock

# These colours can be told apart with any colour vision. The widths let equal components both show.
_COMPONENTS = (('x', '#d55e00', 2.6), ('y', '#009e73', 1.5), ('z', '#0072b2', 1.0))
_EVENTS = {
    'refused': ('x', 'crimson'),
    'jumps': ('^', '#e69f00'),
    'reversals': ('D', '#cc79a7'),
    'uncertain turns': ('P', '#0072b2'),
}
_TITLE_WIDTH = 48


@dataclass
class Trace:
    """One stream's samples. Times are in seconds from the start."""

    title: str
    peer: str = 'memoryless'
    true_angles: Sequence[float] = ()
    has_velocity: bool = False
    rows: 'array[float]' = field(default_factory=lambda: array('d'))
    events: dict[str, list[float]] = field(default_factory=lambda: {name: [] for name in _EVENTS})

    def add(
        self, time: float, ours: AxisAngleTuple, theirs: AxisAngleTuple, velocity: float = nan
    ) -> None:
        self.rows.extend((time, *ours, *theirs, velocity))


def save_picture(traces: Sequence[Trace], path: Path, row_height: float = 1.9) -> None:
    height = sum(2 + trace.has_velocity for trace in traces)
    # A Figure made without pyplot needs no display, whatever backend the user has chosen.
    figure = Figure(figsize=(11, row_height * height), constrained_layout=True)
    panels = np.asarray(figure.subplots(height, 2, sharex=True))
    rows_of_panels = iter(panels)
    for trace in traces:
        rows = _with_open_gaps(np.reshape(trace.rows, (-1, 10)))
        top, bottom = next(rows_of_panels), next(rows_of_panels)
        title = fill(trace.title, _TITLE_WIDTH, max_lines=3, placeholder='...')
        sides = {trace.peer: rows[:, 5:9], 'rot_axis_angle': rows[:, 1:5]}
        for side, (name, results) in enumerate(sides.items()):
            separator = '\n' if len(title) + len(name) > _TITLE_WIDTH else ' '
            top[side].set_title(f'{title}:{separator}{name}'.replace('$', r'\$'), fontsize=10)
            _draw(top[side], bottom[side], rows[:, 0], results, trace)
        top[0].set_ylabel('unit axis')
        bottom[0].set_ylabel('angle (rad)')
        for panel in (top[1], bottom[1]):
            panel.legend(loc='center left', bbox_to_anchor=(1, 0.5), frameon=False)
        if trace.has_velocity:
            _draw_velocity(next(rows_of_panels), rows)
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
    """Draw two curves, and below them each residual."""
    figure = Figure(figsize=(11, 3 + 2.5 * len(residuals)), constrained_layout=True)
    top, *lower = panels = np.ravel(figure.subplots(1 + len(residuals), sharex=True))
    columns = np.column_stack((times, *curves.values(), *residuals.values()))
    times, first, second, *errors = _with_open_gaps(columns).T
    first_name, second_name = curves
    top.plot(times, first, color='#f0c860', linewidth=4, label=first_name)
    top.plot(times, second, color='black', linewidth=1.1, label=second_name)
    top.legend(loc='center left', bbox_to_anchor=(1, 0.5), frameon=False)
    top.set(ylabel=quantity)
    for panel, name, values in zip(lower, residuals, errors, strict=True):
        panel.plot(times, values, color='black', linewidth=1.1)
        panel.set(ylabel=name)
    panels[-1].set(xlabel='time (s)')
    for panel in panels:
        panel.grid(alpha=0.3)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with rc_context({'agg.path.chunksize': 10_000}):  # otherwise a long, jagged line overflows
        figure.savefig(path, dpi=100)


def _draw_velocity(panels: Sequence[Axes], rows: Floats) -> None:
    (theirs, ours), times = panels, rows[:, 0]
    with np.errstate(all='ignore'):  # equal times
        theirs.plot(times[1:], np.diff(rows[:, 8]) / np.diff(times), color='black', linewidth=1.1)
    ours.plot(times, rows[:, 9], color='black', linewidth=1.1)
    theirs.set_ylabel('velocity (rad/s)')
    for panel in panels:
        panel.grid(alpha=0.3)


def _with_open_gaps(rows: Floats) -> Floats:
    return np.insert(rows, np.flatnonzero(Clock().find_gaps(rows[:, 0])), np.nan, axis=0)


def _draw(
    axis_panel: Axes, angle_panel: Axes, times: Floats, results: Floats, trace: Trace
) -> None:
    marker = '.' if len(times) < 50 else ''
    for values, (name, colour, width) in zip(results.T[:3], _COMPONENTS, strict=True):
        axis_panel.plot(times, values, color=colour, label=name, linewidth=width, marker=marker)
    axis_panel.set_ylim(-1.1, 1.1)
    if trace.true_angles:
        known = times[~np.isnan(times)]
        angle_panel.plot(known, trace.true_angles, color='#f0c860', label='true angle', linewidth=5)
    angle_panel.plot(
        times, results[:, 3], color='black', label='angle', linewidth=1.1, marker=marker
    )
    for level, (name, (symbol, colour)) in enumerate(_EVENTS.items(), start=1):
        if events := trace.events[name]:
            angle_panel.plot(
                events,
                np.full(len(events), 0.05 * level),
                symbol,
                color=colour,
                label=f'{name} ({len(events)})',
                transform=angle_panel.get_xaxis_transform(),
            )
    for panel in (axis_panel, angle_panel):
        panel.grid(alpha=0.3)
