"""Finds the URDF that robot_state_publisher has left in a bag."""

from pathlib import Path

from ..core.errors import InvalidRotation, UserError
from ..settings.urdf import Urdf
from .bag import open_bag

_REMEDY = 'give the URDF with --urdf FILE, or in the parameter robot_description'


def read_urdf(path: Path, likely_topic: str, recover: bool = False) -> Urdf:
    """Read the first message on that topic, or else on the bag's only robot_description."""
    with open_bag(path, recover, warn=lambda _: None) as bag:  # the main pass gives the warnings
        names = [
            name
            for name, topic in bag.topics.items()
            if topic.type_name == 'std_msgs/msg/String'
            and (name == likely_topic or name.endswith('/robot_description'))
        ]
        if likely_topic in names:
            names = [likely_topic]
        if len(names) > 1:
            raise UserError(f'{path} has {" and ".join(names)}; {_REMEDY}')
        for topic, _, serialized in bag.messages([bag.topics[name] for name in names]):
            try:
                return Urdf(topic.deserialize(serialized).data, f'{topic.name} in {path}')
            except InvalidRotation as error:
                raise UserError(f'{topic.name} in {path} is {error}; {_REMEDY}') from None
    raise UserError(f'{path} has no message on {likely_topic}; {_REMEDY}')
