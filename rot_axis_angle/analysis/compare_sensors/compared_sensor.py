"""One side of a comparison: a sensor's series, and how it was converted.

If the user gave no axis, the sensor's rotations are logged as they are. `with_chosen_settings` then
gives them the settings that `inspect` would.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import tau

import numpy as np

from ...core.validation import Floats
from ...pipeline.mounting import Hinge
from ...pipeline.stream import Stream
from ...pipeline.wording import word, word_all
from ...settings.table import StreamSettings, names_with
from ...settings.traits import Trait
from ...tracking.findings import refusal_findings
from ..find_settings.choices import Settings, for_comparison, given_settings, kept_settings, without
from ..find_settings.motion import analyse
from ..find_settings.trial import Trial
from ..rotation_log import RotationLog
from .series import ROW_LENGTH, Series

_MOST_DISCARDED = 0.05  # the share of a sensor's rotations that we may leave out in a check
_LIMIT_CAUSES = 'jump', 'off axis'


@dataclass
class ComparedSensor:
    """A sensor's samples, and what was left out of them."""

    series: Series
    refused: dict[str, int]  # by cause
    advice: list[str]
    hinge: Hinge | None = None  # that gave the angles, if any
    is_axis_chosen: bool = False  # by the comparison, and not by the user
    warnings: list[str] = field(default_factory=list)  # those lines of advice that doubt the angle
    discarded: int = 0  # those of `refused` that are due to limits that the comparison chose
    is_restamped: bool = False  # by the comparison, since its stamps are unusable

    @property
    def limited_share(self) -> float:
        """The share of the valid rotations that any limit has refused."""
        return _refused_by_limits(self.refused) / self._valid_count

    @property
    def discarded_share(self) -> float:
        return self.discarded / self._valid_count

    @property
    def discard_warning(self) -> str:
        """Say that the sensor looks good only without its bad samples, or return '' if not."""
        if self.discarded_share <= _MOST_DISCARDED:
            return ''
        return (
            f'limits that were chosen against wild poses refused {self.discarded_share:.1%} of '
            f'{self.series.name}, which is over {_MOST_DISCARDED:.0%}; to accept that, give the '
            'limits yourself'
        )

    @property
    def rewound_share(self) -> float:
        return self.series.rewound_count / self._valid_count

    @property
    def lacks_too_much(self) -> bool:
        """Tell whether the comparison has left out so much that no check may pass."""
        return max(self.discarded_share, self.rewound_share) > _MOST_DISCARDED

    @property
    def time_notes(self) -> list[str]:
        """Say what the comparison has done about stamps that are out of order."""
        name = self.series.name
        notes = []
        if self.is_restamped:
            notes.append(
                f'the stamps of {name} run back or stand still, so its times of recording were '
                'used, and the delay includes its latency; to avoid that, compare a part of the '
                'bag with steady stamps'
            )
        if self.series.rewound_count:
            notes.append(
                f'the time of {name} runs back, so {self.rewound_share:.1%} of its samples were '
                'left out; compare each episode or pass by itself'
            )
        return notes

    @property
    def _valid_count(self) -> int:
        return max(self.series.given_count + _refused_by_limits(self.refused), 1)


def hinge_of(settings: StreamSettings, rows: Floats) -> Hinge | None:
    """Return the hinge about which these settings gave the rows of a `Series`, if there is one."""
    if settings.joint_axis is None or not len(rows):
        return None
    hinge = Hinge.from_settings(settings)
    if settings.zero_on_first:
        _, _, x, y, z, w = rows[0].tolist()
        return hinge._replace(zero_pose=(x, y, z, w))
    return hinge


def with_chosen_settings(
    reader: Stream, log: RotationLog, given: StreamSettings, against_encoder: bool, origin_ns: int
) -> ComparedSensor:
    """Convert the rotations that `reader` has logged, with the settings that suit their motion.

    Limits in `given` replace the chosen ones. The series' times count from `origin_ns`.
    """
    motion = analyse(log, reader.settings)
    log = motion.model.recording.log  # with any correction of the headings
    chosen, is_free = for_comparison(motion.trial.settings, motion.kind == 'free', against_encoder)
    own_limits = _own_limits(given)
    settings = without({**chosen, **own_limits}, kept_settings(given))  # `reader` has applied those
    trial = motion.trial if settings == motion.trial.settings else Trial(log, settings)

    stream = trial.stream
    discarded = _refused_by_limits(stream.report.refused)
    if 'max_step' in own_limits and 'max_step' in settings:  # its refusals are the user's choice
        own_trial = Trial(log, {**motion.model.recording.stamp_settings, **own_limits})
        discarded = max(discarded - _refused_by_limits(own_trial.report.refused), 0)

    center_angle = given.center_angle or motion.settings.get('center_angle')
    rows = _rows(log, trial, center_angle, origin_ns)
    # The reader's own angles are not used, so only its findings on the input count.
    findings = [*reader.report.input_findings(), *stream.report.findings()]
    findings += refusal_findings(stream.report.last_refusal or reader.report.last_refusal)
    if stream.settings.restamp:  # the comparison has taken their remedy
        findings = [each for each in findings if each.kind != 'stuck stamps']
    names = motion.stream_settings
    return ComparedSensor(
        series=Series(given.name, 'free' if is_free else 'one axis', rows),
        refused=dict(reader.report.refused + stream.report.refused),
        advice=word_all(findings, names),
        hinge=hinge_of(stream.settings, rows),
        is_axis_chosen=True,
        warnings=[word(each, names) for each in findings if each.is_warning],
        discarded=discarded,
        is_restamped=stream.settings.restamp,
    )


def _refused_by_limits(refused: Mapping[str, int]) -> int:
    return sum(refused.get(cause, 0) for cause in _LIMIT_CAUSES)


def _own_limits(given: StreamSettings) -> Settings:
    names = names_with(Trait.OWN_LIMIT)
    return {name: value for name, value in given_settings(given).items() if name in names}


def _rows(log: RotationLog, trial: Trial, center_angle: object, origin_ns: int) -> Floats:
    """Return the rows of a `Series`, for the samples that a trial has accepted."""
    rows = np.empty((trial.report.converted, ROW_LENGTH))
    filled = 0
    for block, angles in zip(log.blocks(), trial.angles, strict=True):
        times_ns = np.array(block.times_ns(trial.stream.settings.restamp))
        columns = np.vstack(((times_ns - origin_ns) / 1e9, angles, block.xyzw))
        accepted = columns[:, ~np.isnan(angles)].T
        rows[filled : filled + len(accepted)] = accepted
        filled += len(accepted)

    _, angles, *_ = rows.T
    if isinstance(center_angle, float) and center_angle:  # it moves the first angle by whole turns
        angles += tau * round((center_angle - angles[0]) / tau)
    return rows
