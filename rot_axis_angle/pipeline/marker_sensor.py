"""A camera that sees a flat marker, whose flips are repaired before any other step."""

from ..core.errors import InvalidRotation
from ..core.validation import unit_vector
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.clock import Clock
from ..tracking.marker import MarkerPoses, line_of_sight
from .sensor import Sensor


class MarkerSensor(Sensor):
    """Applies `marker_normal`. It comes before the stream's clock, so it has one of its own."""

    def __init__(self, settings: StreamSettings) -> None:
        super().__init__(settings)
        assert settings.marker_normal is not None
        self._poses = MarkerPoses(unit_vector(settings.marker_normal, 'marker_normal'))
        self._clock = Clock(settings.rewind_reset)

    @property
    def counts(self) -> dict[str, int]:
        return {'mirrored': self._poses.mirrored}

    def prepare(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        sight = line_of_sight(rotation.position)
        if sight is None:
            raise self._no_position(rotation)
        time_ns = arrival_ns if rotation.stamp_ns is None else rotation.stamp_ns
        timing = self._clock.tick(time_ns or 0)
        rotation.quaternion_xyzw = self._poses.choose(rotation.quaternion_xyzw, sight, timing)
        super().prepare(rotation, arrival_ns)

    def reset(self) -> None:
        super().reset()
        self._poses.restart()
        self._clock.restart()

    def _no_position(self, rotation: StampedRotation) -> InvalidRotation:
        found = 'a 3x3 matrix has none, so send a 3x4 or 4x4 one'
        if rotation.position is not None:
            found = 'got ' + ', '.join(f'{value:g}' for value in rotation.position)
        need = f"{self._settings.spell('marker_normal')} needs the marker's position"
        return InvalidRotation('no position', f"{need} in the camera's frame; {found}")
