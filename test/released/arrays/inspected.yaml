# Written by rot_axis_angle inspect, for the node, convert, plot and replay.
/**:
  ros__parameters:
    streams: ["wheel"]

    # geometry_msgs/msg/PoseStamped: 40 samples at 10 Hz, noise 0.0042 rad, 0 outliers
    # turns through 9.75 rad about the axis (0, 1, 0), mounted at rpy (0.2, 0, 0); off that axis by up to 0 rad
    "wheel":
      topic: "/wheel"
      type: "geometry_msgs/msg/PoseStamped"
      joint_axis: [0.0, 1.0, 0.0]
      unwrap: true
      zero_rpy: [0.2, 0.0, 0.0]
      base_axis: [0.0, 0.0, 1.0]
