<?xml version="1.0"?>
<!-- The arm of whole_arm.launch.py. -->
<robot name="arm">
  <link name="base"/>
  <link name="upper_arm"/>
  <link name="forearm"/>
  <link name="hand"/>

  <joint name="shoulder" type="revolute">
    <parent link="base"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1" upper="4" effort="50" velocity="2"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0.4 0 0" rpy="1.5707963 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.5" upper="2.5" effort="30" velocity="2"/>
  </joint>
  <joint name="wrist" type="continuous">
    <parent link="forearm"/>
    <child link="hand"/>
    <origin xyz="0.3 0 0"/>
    <axis xyz="1 0 0"/>
  </joint>
</robot>
