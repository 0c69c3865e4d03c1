"""Applies `turns_file`: resumes the streams from it, and saves them whenever they have changed.

No message passes through here. A timer looks at the streams, and a thread writes the file.
"""

from collections import deque
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait

from rclpy.node import Node

from ...pipeline.homing.memory import HomingMemory, HomingStep
from ...pipeline.homing.saved_turns import SavedTurns, distance_between
from ...pipeline.motion_state import MotionState
from ...pipeline.samples import TrackedSample
from ...pipeline.stream import Stream
from ...settings.flat_parameters import meaning_of
from ...tracking.gap import LINE_SECONDS, SMALLEST_MOVE
from .turns_file import TurnsFile

SAVE_PERIOD_SECONDS = LINE_SECONDS
_LOOKS_FOR_REST = 3  # a body rests if this many looks in a row have found it in one place
# A body at rest is saved again after this many radians, which leaves a restart room for noise.
_LARGEST_DRIFT = SMALLEST_MOVE / 2


class TurnsKeeper:
    """Keeps the file as up to date as the disk allows."""

    def __init__(self, node: Node, setting: str, streams: Iterable[Stream]) -> None:
        self._logger = node.get_logger()
        self._file = TurnsFile(setting, node.get_fully_qualified_name())
        self._saved = self._file.load()  # it may have streams that this process lacks
        self._watches = {
            stream.settings.name: _StreamWatch(stream, self._start_for(stream))
            for stream in streams
            if not (stream.settings.owner or stream.settings.goal)  # a new goal clears the turns
        }
        self._writer = ThreadPoolExecutor(max_workers=1)
        self._writing: Future[None] | None = None
        self._save_problem = ''
        if self._file.load_problem:
            self._logger.error(f'turns_file: {self._file.load_problem}')
        else:
            self._logger.info(f'keeping the turns in {self._file.path}')

    def warnings(self) -> list[str]:
        """Say why the turns would not outlast a restart, if they would not."""
        return [self._save_problem] if self._save_problem else []

    def save_changes(self) -> None:
        """The timer's callback. It never waits for the disk."""
        latest = self._look()
        if self._writing is not None and not self._writing.done():
            return
        self._log_result()
        if self._save_problem or self._differs(latest):
            self._begin_writing(latest)

    def close(self) -> None:
        """Save for the last time, and wait for that."""
        self._finish_writing()
        self._begin_writing(self._look())
        self._finish_writing()
        self._writer.shutdown()
        self._file.close()

    def _start_for(self, stream: Stream) -> SavedTurns:
        saved = self._saved.get(stream.settings.name)
        start = saved or SavedTurns('assumed', meaning_of(stream.settings))
        if problem := self._file.load_problem:
            return start._replace(trust='in doubt', problem=problem)
        return start

    def _differs(self, latest: Mapping[str, SavedTurns]) -> bool:
        return any(
            watch.is_out_of_date(self._saved.get(name), latest[name])
            for name, watch in self._watches.items()
        )

    def _look(self) -> dict[str, SavedTurns]:
        return {name: watch.look() for name, watch in self._watches.items()}

    def _begin_writing(self, latest: Mapping[str, SavedTurns]) -> None:
        self._saved = {**self._saved, **latest}
        self._writing = self._writer.submit(self._file.save, self._saved)

    def _finish_writing(self) -> None:
        if self._writing is not None:
            wait([self._writing])
            self._log_result()

    def _log_result(self) -> None:
        """Log the outcome of a finished save, if it differs from that of the one before."""
        if self._writing is None:
            return
        problem = ''
        if error := self._writing.exception():
            reason = getattr(error, 'strerror', None) or error
            problem = f'cannot save the turns in {self._file.path}: {reason}'
        if problem and problem != self._save_problem:
            self._logger.error(problem)
        elif self._save_problem and not problem:
            self._logger.info(f'the turns are saved in {self._file.path} again')
        self._save_problem = problem
        self._writing = None


class _StreamWatch:
    """Looks at one stream from time to time, and finds out whether its body rests.

    Only a look that finds a new sample counts, since a sensor may fall silent at any speed.
    """

    def __init__(self, stream: Stream, start: SavedTurns) -> None:
        assert isinstance(stream.memory, HomingMemory)
        self._stream = stream
        self._memory = stream.memory
        self._memory.resume(start)
        self._sample: TrackedSample | None = None  # of the latest look
        self._homing: HomingStep | None = None  # the latest until then
        self._states: deque[MotionState] = deque(maxlen=_LOOKS_FOR_REST)
        if start.is_at_rest and start.state is not None:
            self._states.extend([start.state] * _LOOKS_FOR_REST)

    def look(self) -> SavedTurns:
        """Return what should be saved now."""
        memory = self._memory
        saved = memory.saved_turns()
        if memory.latest_sample is None or saved.state is None:
            return saved
        if memory.latest_homing is not None and memory.latest_homing is not self._homing:
            self._homing = memory.latest_homing
            self._states.append(self._homing.before)
            if self._is_at_rest():  # homing has changed the angle, but is no move
                self._states.extend([self._homing.after] * _LOOKS_FOR_REST)
        if memory.latest_sample is not self._sample:
            self._states.append(saved.state)
        self._sample = memory.latest_sample
        return saved._replace(is_at_rest=self._is_at_rest() and not memory.has_open_turns)

    def is_out_of_date(self, saved: SavedTurns | None, latest: SavedTurns) -> bool:
        """Tell whether a restart would go differently with the latest turns."""
        if saved is None or saved._replace(state=None) != latest._replace(state=None):
            return True
        if saved.state is None or latest.state is None:
            return saved.state is not latest.state
        if saved.state.zero_pose != latest.state.zero_pose:
            return True
        old_value = saved.state.encoder
        value = latest.state.encoder
        if old_value and value and old_value.span != value.span:
            return True
        return distance_between(saved.state, latest.state, self._stream.settings) > _LARGEST_DRIFT

    def _is_at_rest(self) -> bool:
        states = self._states
        settings = self._stream.settings
        return len(states) == _LOOKS_FOR_REST and all(
            distance_between(each, states[-1], settings) <= SMALLEST_MOVE for each in states
        )
