"""A rotation that `inspect` has found in a bag."""

from typing import NamedTuple

from ...analysis.rotation_log import RotationLog
from ...bags.topic import Topic
from ...settings.table import StreamSettings


class OtherOrder(NamedTuple):
    """How a quaternion would be read if its w were at the other end."""

    settings: dict[str, object]  # on top of those that it was found with
    shift: int  # from the components that were found to those of this order, as in `np.roll`
    remark: str = ''  # the line that asks the user to confirm the order


class Found(NamedTuple):
    """Where one body's rotation is in a bag, and its samples. Its motion is not yet analysed."""

    name: str  # for its stream
    topic: Topic
    settings: dict[str, object]  # those that read it from the topic, such as field and format
    log: RotationLog  # the samples
    refused: int  # how many messages held no valid rotation
    remarks: list[str]  # lines for the report, such as what the user should confirm
    is_certain_body: bool = True  # false for a list's element that only its position identifies
    # The defaults, unless the user named the stream.
    given: StreamSettings = StreamSettings('', logs_position=True)
    other_order: OtherOrder | None = None  # if it is a quaternion that the search has found

    @property
    def topic_name(self) -> str:
        """The value for the `topic` setting.

        For a pair of TF frames that is /tf, even if the bag holds only /tf_static.
        """
        if 'child_frame' in self.settings:
            return self.topic.name.removesuffix('_static')
        return self.topic.name
