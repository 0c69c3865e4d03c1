"""The first piece of a stream: what becomes of a sensor's samples before the clock sees them."""

from typing import Protocol

from ..core.errors import InvalidRotation, refusal_for
from ..core.quaternion import QuaternionXyzw
from ..inputs.interface import StampedRotation
from ..settings.table import StreamSettings
from ..tracking.findings import Watcher
from .pairing import Pairing
from .parent_history import ParentHistory
from .sensor import Screen, Sensor
from .stamp_corrector import StampCorrector, TimedRotation


class Sink(Protocol):
    """The rest of a stream. A source gives each sample to `convert`, `refuse` or `skip`."""

    def convert(self, rotation: StampedRotation, arrival_ns: int | None = None) -> None: ...

    def refuse(self, refusal: InvalidRotation) -> None: ...

    def skip(self) -> None: ...

    def restart_turns(self) -> None: ...

    def is_flip_step(self, step: QuaternionXyzw) -> bool: ...


class Listener(Protocol):
    """Takes a sensor's samples for other use: a `ParentHistory`, `Pairing` or `LatestGoal`."""

    def add(self, latest: StampedRotation, ready: list[TimedRotation]) -> None: ...

    def configure(self, settings: StreamSettings) -> None: ...


class Source:
    """A direct source, which passes each sample on at once."""

    sink: Sink  # the stream sets it

    def __init__(self, sensor: Sensor) -> None:
        self.sensor = sensor
        self.screen: Screen = sensor  # what the stream still has to apply to each sample
        self.watchers: list[Watcher] = []

    @property
    def parent_count(self) -> int:
        """How many rotations its parent has given."""
        return 0

    def add(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        """Take the sensor's next sample, or raise InvalidRotation."""
        self.sensor.prepare(rotation, arrival_ns)
        self.sink.convert(rotation, arrival_ns)

    def flush(self) -> None:
        """Pass on all that is held back, because no more input may come."""

    def configure(self, settings: StreamSettings) -> None:
        self.sensor.configure(settings)

    def reset(self) -> None:
        self.sensor.reset()


class SharedSource(Source):
    """A parent's source. It passes each sample on at once, and also shares it for pairing."""

    def __init__(self, sensor: Sensor, settings: StreamSettings, listeners: list[Listener]) -> None:
        super().__init__(sensor)
        # The corrector applies the sensor's screen, so that a wild sample never spoils a pair.
        self._corrector = StampCorrector(settings.rewind_reset, sensor)
        self.screen = Screen()
        self._listeners = listeners

    def add(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        self._share(rotation, arrival_ns)
        self.sink.convert(rotation, arrival_ns)

    def flush(self) -> None:
        if held := self._corrector.flush():
            for listener in self._listeners:
                listener.add(held[-1].rotation, held)

    def configure(self, settings: StreamSettings) -> None:
        super().configure(settings)
        for listener in self._listeners:
            listener.configure(settings)

    def _share(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        self.sensor.prepare(rotation, arrival_ns)
        self.sensor.undo_jump(rotation, self.sink.is_flip_step)
        ready = self._corrector.add(rotation)
        for listener in self._listeners:
            listener.add(rotation, ready)


class PairedSource(SharedSource):
    """A child's source. A sample waits for the parent's at its time, and goes on relative to it.

    So one message may give any number of outcomes, also in the streams of its children.
    """

    def __init__(
        self,
        sensor: Sensor,
        settings: StreamSettings,
        listeners: list[Listener],
        parent: ParentHistory,
    ) -> None:
        self._pairing = Pairing(settings, parent)
        super().__init__(sensor, settings, [*listeners, self._pairing])
        self.watchers = self._pairing.watchers
        self._parent = parent
        self._remedy_for_no_stamp = settings.remedy('restamp', 'true')
        parent.on_growth.append(self._follow_parent)

    @property
    def parent_count(self) -> int:
        return self._parent.count

    def add(self, rotation: StampedRotation, arrival_ns: int | None) -> None:
        if rotation.stamp_ns is None:
            detail = f'pairing needs the time of each message; {self._remedy_for_no_stamp}'
            raise InvalidRotation('no stamp', detail)
        self._share(rotation, arrival_ns)
        self._release(may_wait=True)

    def flush(self) -> None:
        super().flush()
        self._release(may_wait=False)

    def reset(self) -> None:
        super().reset()
        for watcher in self.watchers:
            watcher.restart()

    def _follow_parent(self) -> None:
        try:
            self._release(may_wait=True)
        except Exception as error:  # it must not stop the parent, or its other children
            self.sink.refuse(refusal_for(error))

    def _release(self, may_wait: bool) -> None:
        for paired in self._pairing.take_ready(may_wait):
            if paired is None:
                self.sink.skip()
            elif isinstance(paired, InvalidRotation):
                self.sink.refuse(paired)
            else:
                self.sink.convert(paired)
