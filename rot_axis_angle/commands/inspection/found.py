"""A rotation that `inspect` has found in a bag."""

from typing import NamedTuple

from ...analysis.rotation_log import RotationLog
from ...bags.bag import Topic
from ...settings.table import StreamSettings


class Found(NamedTuple):
    name: str  # for its stream
    topic: Topic
    settings: dict[str, object]  # that read it from the topic
    log: RotationLog
    refused: int
    remarks: list[str]
    is_certain_body: bool = True  # false for an element that only its position identifies
    given: StreamSettings = StreamSettings('')  # if the user named the stream

    @property
    def topic_name(self) -> str:
        """A bag may hold only the static half of a TF tree."""
        is_tf = 'child_frame' in self.settings
        return self.topic.name.removesuffix('_static') if is_tf else self.topic.name
