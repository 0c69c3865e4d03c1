<!-- Stands for your robot's launch file in test_stack.py. -->
<launch>
  <node pkg="rot_axis_angle" exec="axis_angle_node" output="screen">
    <param name="streams" value="[wheel]"/>
    <param name="wheel.topic" value="/wheel/rotation_matrix"/>
    <param name="wheel.type" value="geometry_msgs/msg/PoseStamped"/>
    <param name="wheel.joint_axis" value="[0.0, 0.0, 1.0]"/>
    <param name="wheel.unwrap" value="true"/>
    <param name="wheel.max_gap" value="2.0"/>
  </node>
</launch>
