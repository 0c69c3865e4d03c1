"""Decodes a topic's messages with rclpy, as the node does."""

from ...core.errors import UserError
from ...node.message_types import deserializer, installed_type
from ..storage import Channel


class InstalledCodec:
    """A Codec for a type of the sourced workspace."""

    def __init__(self, channel: Channel) -> None:
        name = channel.type_name
        try:
            self.message_type = installed_type(name)
        except UserError:
            package, _, _ = name.partition('/')
            raise UserError(
                f'{name} is not installed; build and source the package {package}, or install the '
                'pip packages that docs/bags.md lists, which read the types in the bag'
            ) from None
        self.deserialize = deserializer(name)

    def as_cdr(self, serialized: bytes) -> bytes:
        return serialized
