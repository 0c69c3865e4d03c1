# Parameters for axis_angle_node. Every one is optional; docs/settings.md lists them all.
# The bag commands read this file too, with --params-file.
/**:
  ros__parameters:
    # Stream S reads S/rotation_matrix, and publishes S/axis_angle and other forms.
    streams: [vision, joint]

    vision:
      # 9, 12 or 16 numbers are read row by row. Set column_major for Eigen's default order.
      format: auto
      # A marker that faces the camera sits at a half turn, so let its angle run past pi.
      sign: steady_axis
      unwrap: true
      # It turns freely, so keep that angle away from a whole turn, where the axis swings.
      max_angle: 4.7
      # This repairs a flat marker's flips. It needs a pose, or a 3x4 or 4x4 matrix.
      # marker_normal: [0.0, 0.0, 1.0]
      # For input that has no header.
      frame_id: camera

    joint:
      # A hinge's axis, as in its URDF.
      joint_axis: [0.0, 0.0, 1.0]
      # The name in joint/angle, which can drive robot_state_publisher.
      joint_name: hinge
