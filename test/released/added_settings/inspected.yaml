# Written by rot_axis_angle inspect, for the node, convert, plot and replay.
/**:
  ros__parameters:
    streams: ["hinge", "tilted"]

    # geometry_msgs/msg/PoseStamped: 12 samples at 100 Hz, noise 0 rad, 0 outliers
    # turns through 7 rad about the axis (0, 0, 1), mounted at rpy (-1.571, 0, 0); remainder up to 0 rad
    "hinge":
      topic: "/hinge"
      type: "geometry_msgs/msg/PoseStamped"
      joint_axis: [0.0, 0.0, 1.0]
      unwrap: true
      zero_rpy: [-1.5708, 0.0, 0.0]

    # geometry_msgs/msg/PoseStamped: 12 samples at 100 Hz, noise 0 rad, 0 outliers
    # turns through 2 rad about the axis (0, 0, 1), mounted at rpy (0.02, 0, 0); remainder up to 0 rad
    "tilted":
      topic: "/tilted"
      type: "geometry_msgs/msg/PoseStamped"
      joint_axis: [0.0, 0.0, 1.0]
      unwrap: true
      zero_rpy: [0.02, 0.0, 0.0]
