# Builds and tests the package in the official ROS 2 images, which have launch and rosbag2.
name: ROS 2
on:
  push:
  pull_request:
permissions:
  contents: read
jobs:
  colcon:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted]
    container: ros:${{ matrix.distribution }}-ros-base
    env:
      ROS_AUTOMATIC_DISCOVERY_RANGE: LOCALHOST
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/rot_axis_angle
      - name: rosdep install
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --rosdistro "$ROS_DISTRO" -y
      - name: colcon build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --packages-select rot_axis_angle
      - name: colcon test
        run: |
          source install/setup.bash
          colcon test --packages-select rot_axis_angle --return-code-on-test-failure \
            --event-handlers console_direct+
