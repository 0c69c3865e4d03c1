# Parameters for axis_angle_node. Every one is optional; docs/node.md lists them all.
# The commands convert, plot and replay read this file too, with --params-file.
/**:
  ros__parameters:
    # Stream S reads S/rotation_matrix, and publishes S/axis_angle and four more forms.
    streams: [vision, joint]

    vision:
      # Any installed message type, or auto to take the publisher's.
      type: std_msgs/msg/Float64MultiArray
      # 9, 12 or 16 numbers are read row by row. Set column_major for Eigen's default order.
      format: auto
      # A marker that faces the camera sits at a half turn: let its angle run past pi.
      unwrap: true
      # For input that has no header.
      frame_id: camera

    joint:
      # A hinge's axis is known, so its sign can be too.
      sign: reference_axis
      reference_axis: [0.0, 0.0, 1.0]
      # Near zero the measured axis is only noise. Hold it within six times the sensor's noise.
      hold_angle: 0.012
      # The name in joint/angle, which can drive robot_state_publisher.
      joint_name: hinge
