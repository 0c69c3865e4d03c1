"""Bags to test with."""

import csv
import sqlite3
from contextlib import closing

import numpy as np
from scipy.spatial.transform import Rotation

from .optional import require, rosbag1, rosbag2, typesys
from .rotations import dataset

START_NS = 1_700_000_000_000_000_001
STEP_NS = 10_000_000
ARRAY, POSE = 'std_msgs/msg/Float64MultiArray', 'geometry_msgs/msg/PoseStamped'
TF, CUSTOM = 'tf2_msgs/msg/TFMessage', 'lab_msgs/msg/Attitude'
CUSTOM_DEFINITION = 'std_msgs/Header header\nfloat32[9] dcm\nfloat64[9] covariance\n'


class Recording:
    """Gathers messages 10 ms apart, then writes them."""

    def __init__(self, ros1=False, definitions=None):
        self.ros1 = ros1
        self.store = typesys.get_typestore(
            typesys.Stores.ROS1_NOETIC if ros1 else typesys.Stores.ROS2_HUMBLE
        )
        for name, text in {CUSTOM: CUSTOM_DEFINITION, **(definitions or {})}.items():
            self.store.register(typesys.get_types_from_msg(text, name))
        self.records = []

    def new(self, type_name, **values):
        """Return a message. Nested messages may be given as dicts; what is left out is blank."""
        from rot_axis_angle.bags.definitions import stored_type

        return self._filled(stored_type(self.store, type_name), values)

    def _filled(self, part, value):
        if element := part.element:
            items = [None] * (part.length or 0) if value is None else value
            items = [self._filled(element, item) for item in items]
            return np.array(items, element.code) if element.code not in ('', 's') else items
        if part.is_message:
            fields = part.fields.items()
            return self.store.types[part.name](
                **{name: self._filled(each, (value or {}).get(name)) for name, each in fields}
            )
        return {'string': '', 'float': 0.0}.get(part.name, 0) if value is None else value

    def add(self, topic, message, type_name=None, time_ns=None):
        """`message` may be bytes of `type_name`."""
        if type_name is None:
            serialize = self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr
            type_name = message.__msgtype__
            message = bytes(serialize(message, type_name))
        time_ns = START_NS + len(self.records) * STEP_NS if time_ns is None else time_ns
        self.records.append((topic, type_name, time_ns, message))
        return self

    def arrays(self, topic, matrices):
        for matrix in matrices:
            message = self.new(ARRAY)
            message.data = np.ravel(matrix).astype(float)
            self.add(topic, message)
        return self

    def poses(self, topic, matrices, frame='camera'):
        for matrix in matrices:
            message = self._stamped(POSE, frame)
            _orient(message.pose.orientation, matrix)
            self.add(topic, message)
        return self

    def timed(
        self, topic, matrices, times, type_name=POSE, frame='world', latency=0.0, position=(0, 0, 0)
    ):
        """Add poses or Imus with stamps in seconds from the start, and sort all records."""
        for xyzw, time in zip(Rotation.from_matrix(matrices).as_quat(), times, strict=True):
            stamp_ns, rotation = START_NS + round(time * 1e9), dict(zip('xyzw', xyzw, strict=True))
            stamp = dict(zip(('sec', 'nanosec'), divmod(stamp_ns, 10**9), strict=True))
            body = {
                'orientation': rotation,
                'pose': {
                    'orientation': rotation,
                    'position': dict(zip('xyz', map(float, position), strict=True)),
                },
            }
            message = self.new(type_name, header={'stamp': stamp, 'frame_id': frame}, **body)
            self.add(topic, message, time_ns=stamp_ns + round(latency * 1e9))
        self.records.sort(key=lambda record: record[2])
        return self

    def joints(self, positions, times, topic='/joint_states'):
        """Add JointStates. `positions` holds the angles of each joint by its name."""
        for time, *angles in zip(times, *positions.values(), strict=True):
            stamp_ns = START_NS + round(time * 1e9)
            stamp = dict(zip(('sec', 'nanosec'), divmod(stamp_ns, 10**9), strict=True))
            values = {'header': {'stamp': stamp}, 'name': list(positions), 'position': angles}
            self.add(topic, self.new('sensor_msgs/msg/JointState', **values), time_ns=stamp_ns)
        self.records.sort(key=lambda record: record[2])
        return self

    def transforms(self, child, matrices, parent='base', topic='/tf'):
        for matrix in matrices:
            transform = self._stamped('geometry_msgs/msg/TransformStamped', parent)
            transform.child_frame_id = child
            _orient(transform.transform.rotation, matrix)
            self.add(topic, self.store.types[TF](transforms=[transform]))
        return self

    def custom(self, topic, matrices):
        for matrix in matrices:
            message = self._stamped(CUSTOM, 'imu')
            message.dcm, message.covariance = matrix.ravel().astype(np.float32), np.zeros(9)
            self.add(topic, message)
        return self

    def write(self, path, storage='mcap', compression='none', part=slice(None)):
        if self.ros1:
            writer = rosbag1.Writer(path)
        else:
            plugin = rosbag2.StoragePlugin[storage.upper()]
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
            mode = rosbag2.CompressionMode[compression.upper()]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with writer:
            connections = {
                key: writer.add_connection(*key, typestore=self.store)
                for key in dict.fromkeys(record[:2] for record in self.records)
            }
            for topic, type_name, time_ns, data in self.records[part]:
                writer.write(connections[topic, type_name], time_ns, data)
        return path

    def _stamped(self, type_name, frame):
        """A message stamped 5 ns before it is recorded."""
        message = self.new(type_name)
        stamp, stamp_ns = message.header.stamp, START_NS + len(self.records) * STEP_NS - 5
        stamp.sec, stamp.nanosec = divmod(stamp_ns, 10**9)
        message.header.frame_id = frame
        return message


def _orient(target, matrix):
    target.x, target.y, target.z, target.w = Rotation.from_matrix(matrix).as_quat()


def public_bag(name):
    require('rosbags')
    return dataset(name)


def read_messages(path, topic):
    """Return a topic's messages, as rosbags reads them."""
    with require('rosbags.highlevel').AnyReader([path]) as reader:
        wanted = [each for each in reader.connections if each.topic == topic]
        return [reader.deserialize(data, each.msgtype) for each, _, data in reader.messages(wanted)]


def recorded(name, topic):
    """Return the quaternions of a topic, and its stamps from a whole second before them."""
    messages = read_messages(public_bag(name), topic)
    parts = [getattr(each, 'pose', each) for each in messages]
    parts = [getattr(each, 'pose', each).orientation for each in parts]
    stamps = np.array([(each.header.stamp.sec, each.header.stamp.nanosec) for each in messages])
    times = stamps[:, 0] % 10_000 + stamps[:, 1] / 1e9
    return np.array([(each.x, each.y, each.z, each.w) for each in parts]), times


def as_humble_wrote_it(folder):
    """Take the message definitions out of an sqlite3 bag."""
    with closing(sqlite3.connect(next(folder.glob('*.db3')))) as database, database:
        database.execute('DROP TABLE message_definitions')
        database.execute('UPDATE schema SET schema_version = 3')
    return folder


def read_csv(path):
    """Return the rows, and their axes and angles as an array."""
    with path.open(newline='', encoding='utf-8') as file:
        rows = list(csv.DictReader(file))
    columns = ('axis_x', 'axis_y', 'axis_z', 'angle')
    return rows, np.array([[float(row[name]) for name in columns] for row in rows])
