"""Decodes a topic's messages with rclpy, as the node does."""

from ...core.errors import UserError
from ...node.message_types import deserializer, installed_type
from ..storage import Channel


class InstalledCodec:
    """A Codec for a type of the sourced workspace."""

    def __init__(self, channel: Channel) -> None:
        if not channel.is_cdr:
            raise UserError('ROS 1 messages need the pip packages that docs/bags.md lists')
        name = channel.type_name
        try:
            self.message_type = installed_type(name)
        except UserError:
            package, _, _ = name.partition('/')
            raise UserError(
                f'{name} is not installed; build and source the package {package}, or see '
                'docs/bags.md for the pip packages, which can read types that are not installed'
            ) from None
        self.deserialize = deserializer(name)

    def as_cdr(self, serialized: bytes) -> bytes:
        return serialized
