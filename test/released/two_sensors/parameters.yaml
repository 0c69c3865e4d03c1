/**:
  ros__parameters:
    streams: [thigh, knee]
    thigh: {topic: /thigh, body_frame: upper_leg}
    knee: {topic: /shank, relative_to: thigh, joint_axis: [0.0, 1.0, 0.0], correct_heading: true}
    knee.velocity: true
    knee.velocity_smoothing: 0.05
