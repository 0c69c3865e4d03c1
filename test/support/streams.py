"""Runs the pipeline on message objects, with no serialization and no ROS."""

from rot_axis_angle.pipeline.stream import create_streams
from rot_axis_angle.pipeline.topic_decoder import TopicDecoder
from rot_axis_angle.settings.table import StreamSettings


def outcomes(decoder, message):
    """Return the outcome of a message for each stream, or None if it has none."""
    decoder.process(message)
    return [stream.outcomes.pop() if stream.outcomes else None for stream in decoder.streams]


def open_stream(message_type, **settings):
    """Return a stream named s, and a function from a message to its outcome."""
    (stream,) = create_streams([StreamSettings('s').changed(settings)])
    decoder = TopicDecoder(message_type, lambda message: message, is_cdr=False)
    decoder.add(stream, stream.input.topics[0])
    return stream, lambda message: outcomes(decoder, message)[0]
