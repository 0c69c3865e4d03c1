"""Draws streams over time, beside their memoryless conversion."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from ..core.quaternion import AxisAngleTuple

# Told apart with any colour vision.
_COLOURS = {'x': '#d55e00', 'y': '#009e73', 'z': '#0072b2'}


@dataclass
class Trace:
    """One stream's samples. Times are in seconds from the start."""

    title: str
    peer: str = 'memoryless'
    rows: 'array[float]' = field(default_factory=lambda: array('d'))
    refusals: list[float] = field(default_factory=list)

    def add(self, time: float, ours: AxisAngleTuple, theirs: AxisAngleTuple) -> None:
        self.rows.extend((time, *ours, *theirs))


def save_picture(traces: Sequence[Trace], path: Path) -> None:
    # A bare Figure needs no display, whatever backend the user has chosen.
    figure = Figure(figsize=(11, 3.8 * len(traces)), constrained_layout=True)
    panels: Any = figure.subplots(2 * len(traces), 2, sharex=True)
    for index, trace in enumerate(traces):
        rows = np.reshape(trace.rows, (-1, 9))
        top, bottom = panels[2 * index], panels[2 * index + 1]
        for side, (name, start) in enumerate(((trace.peer, 5), ('rot_axis_angle', 1))):
            top[side].set_title(f'{trace.title}: {name}'.replace('$', r'\$'), fontsize=11)
            _draw(top[side], bottom[side], rows[:, 0], rows[:, start : start + 4], trace.refusals)
        top[0].set_ylabel('unit axis')
        bottom[0].set_ylabel('angle (rad)')
        for panel in (top[1], bottom[1]):
            panel.legend(loc='center left', bbox_to_anchor=(1, 0.5), frameon=False)
    for panel in panels[-1]:
        panel.set_xlabel('time (s)')
    with rc_context({'agg.path.chunksize': 10_000}):  # or a long, jagged line overflows
        figure.savefig(path, dpi=100)


def _draw(axis_panel: Any, angle_panel: Any, times: Any, turns: Any, refusals: list[float]) -> None:
    style = {'marker': '.' if len(times) < 50 else ''}
    for column, (name, colour) in enumerate(_COLOURS.items()):
        width = (2.6, 1.5, 1.0)[column]  # so that equal components both show
        axis_panel.plot(times, turns[:, column], color=colour, label=name, linewidth=width, **style)
    axis_panel.set_ylim(-1.1, 1.1)
    angle_panel.plot(times, turns[:, 3], color='black', label='angle', linewidth=1.1, **style)
    if refusals:
        angle_panel.plot(
            refusals,
            np.full(len(refusals), 0.04),
            'x',
            color='crimson',
            label=f'refused ({len(refusals)})',
            transform=angle_panel.get_xaxis_transform(),
        )
    for panel in (axis_panel, angle_panel):
        panel.grid(alpha=0.3)
