"""The script that one would write to turn a bag of matrices or poses into the same CSV."""

import csv
import sys
from pathlib import Path

import numpy as np
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation

with AnyReader([Path(sys.argv[1])]) as reader, open(sys.argv[2], 'w', newline='') as file:
    writer = csv.writer(file)
    writer.writerow(['stream', 'stamp_ns', 'frame_id', 'axis_x', 'axis_y', 'axis_z', 'angle'])
    wanted = [each for each in reader.connections if each.topic == '/in']
    for connection, time_ns, data in reader.messages(wanted):
        message = reader.deserialize(data, connection.msgtype)
        if hasattr(message, 'pose'):
            header = message.header
            time_ns = header.stamp.sec * 10**9 + header.stamp.nanosec
            frame = header.frame_id
            q = message.pose.orientation
            vector = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_rotvec()
        else:
            frame = ''
            vector = Rotation.from_matrix(np.array(message.data).reshape(3, 3)).as_rotvec()
        angle = float(np.linalg.norm(vector))
        writer.writerow(['vision', time_ns, frame, *(vector / angle).tolist(), angle])
