/**:
  ros__parameters:
    streams: [hinge]
    diagnostics: true
    executor: standard
    hinge:
      sign: reference_axis
      reference_axis: [0, 1, 0.5]
      unwrap: true
      hold_angle: 0.012
      tolerance: 0.05
      type: std_msgs/msg/Float64MultiArray
      field: data
      format: row_major
      zero_rpy: [-1.5708, 0, 0]
      zero_on_first: false
      frame_id: base
      joint_name: door
      reliability: reliable
      queue_depth: 500
      rewind_reset: 2
