<!-- Two namespaced converters, each with its own topics and settings. Copy it and adapt. -->
<launch>
  <!-- Reads /left/flange_pose and publishes /left/tool/axis_angle. -->
  <node pkg="rot_axis_angle" exec="axis_angle_node" namespace="left" output="screen">
    <param name="streams" value="[tool]"/>
    <param name="tool.type" value="geometry_msgs/msg/PoseStamped"/>
    <!-- The gripper points down, near a half turn, so let the angle run past pi. -->
    <param name="tool.sign" value="steady_axis"/>
    <param name="tool.unwrap" value="true"/>
    <remap from="tool/rotation_matrix" to="flange_pose"/>
  </node>

  <!-- Reads a column-major 4x4 from /right/o_t_ee and publishes /right/tool_rotation. -->
  <node pkg="rot_axis_angle" exec="axis_angle_node" namespace="right" output="screen">
    <param name="streams" value="[tool]"/>
    <param name="tool.type" value="std_msgs/msg/Float64MultiArray"/>
    <param name="tool.format" value="column_major"/>
    <remap from="tool/rotation_matrix" to="o_t_ee"/>
    <remap from="tool/axis_angle" to="tool_rotation"/>
  </node>
</launch>
