"""Runs the pipeline on message objects, with no serialization and no ROS."""

from rot_axis_angle.pipeline.stream import create_streams
from rot_axis_angle.pipeline.topic_decoder import TopicDecoder
from rot_axis_angle.settings.table import StreamSettings


def open_stream(message_type, **settings):
    """Return a stream named s, and a function from a message to its outcome."""
    (stream,) = create_streams([StreamSettings('s').changed(settings)])
    decoder = TopicDecoder(message_type, lambda message: message, is_cdr=False)
    decoder.add(stream, stream.input.topics[0])
    return stream, lambda message: decoder.process(message)[0]
