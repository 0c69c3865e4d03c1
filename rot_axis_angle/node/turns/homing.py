"""Takes the true angles from the topic ~/home, as a localiser takes its `initialpose`."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rclpy.node import Node

from ...core.errors import InvalidRotation, UserError
from ...pipeline.homing.homed_state import can_home
from ...pipeline.homing.memory import HomingMemory
from ...pipeline.outputs import ANGLE
from ...pipeline.stream import Stream
from ...tracking.options import MAX_CENTER_ANGLE
from ..arrival import MessageInfo
from ..message_types import deserializer, message_class
from ..qos import Endpoints, InputQos

_TOPIC = '~/home'
# It is not latched, since an old message would home a respawned node to an old angle.
_QOS = InputQos('reliable', latched=False, depth=100)


class HomingListener:
    """Homes the streams that a JointState names. A bad message homes none of them."""

    def __init__(self, node: Node, endpoints: Endpoints, streams: Iterable[Stream]) -> None:
        self._streams = [stream for stream in streams if not stream.settings.owner]
        self._logger = node.get_logger()
        self._topic = node.resolve_topic_name(_TOPIC)
        self._deserialize = deserializer(ANGLE.type_name)
        endpoints.raw_subscription(message_class(ANGLE.type_name), _TOPIC, _QOS, self._receive)

    def _receive(
        self, serialized: bytes | tuple[bytes, MessageInfo], _: MessageInfo | None = None
    ) -> None:
        """The subscription's callback. Its arguments are those of `Receiver._receive`."""
        if isinstance(serialized, tuple):
            serialized, _ = serialized
        try:
            message = self._deserialize(serialized)
            positions = self._positions(message.name, message.position)
        except (InvalidRotation, UserError) as error:
            self._logger.error(f'{self._topic}: ignored a message: {error}')
            return
        for stream, position in positions.items():
            self._home(stream, position)

    def _positions(
        self, names: Sequence[str], positions: Sequence[float]
    ) -> dict[Stream, float | None]:
        """Return the position of each stream that is named, or raise UserError."""
        if not names:
            raise UserError(f'it has no name; give any of {self._known_names()}')
        if len(positions) not in (0, len(names)):
            raise UserError(
                f'it has {len(names)} names and {len(positions)} positions; give one position for '
                'each name, or none to confirm the present turns'
            )
        found: dict[Stream, float | None] = {}
        for name, position in zip_longest(names, positions):
            if position is not None and not abs(position) <= MAX_CENTER_ANGLE:
                raise UserError(
                    f'the position of {name!r} must be from -1e9 to 1e9; got {position}'
                )
            for stream in self._streams_named(name):
                if stream in found:
                    raise UserError(f'it names the stream {stream.settings.name} twice')
                found[stream] = position
        return found

    def _streams_named(self, name: str) -> list[Stream]:
        """Several sensors may measure one joint, and so share a `joint_name`."""
        named = [
            stream
            for stream in self._streams
            if name and name in (stream.settings.name, stream.settings.joint_name)
        ]
        if not named:
            raise UserError(f'{name!r} is no stream or joint; give any of {self._known_names()}')
        return named

    def _known_names(self) -> str:
        all_settings = (stream.settings for stream in self._streams)
        return ', '.join(each.published_joint_name for each in all_settings)

    def _home(self, stream: Stream, position: float | None) -> None:
        settings = stream.settings
        if settings.goal:
            self._logger.warning(f'{settings.name}: the error to a goal cannot be homed')
            return
        if position is not None and not can_home(settings, position):
            self._logger.warning(
                f'{settings.name}: homing cannot set its angle to {position:g}; it needs '
                f'{settings.spell("unwrap")} with no {settings.spell("max_angle")}, or '
                f'{settings.spell("zero_on_first")} with {settings.spell("joint_axis")}'
            )
            return
        assert isinstance(stream.memory, HomingMemory)
        try:
            sample = stream.memory.home(position)
        except InvalidRotation as refusal:
            self._logger.error(f'{settings.name}: cannot be tared in this pose: {refusal.detail}')
            return
        if sample is None:
            self._logger.info(f'{settings.name}: homing waits for the next sample')
        else:
            *_, angle = sample.axis_angle
            self._logger.info(f'{settings.name}: homed; the angle is {angle:.4f} rad')
