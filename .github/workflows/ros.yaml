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
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted, lyrical]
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
          rosdep update --include-eol-distros --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src --rosdistro "$ROS_DISTRO" -y
      - name: The packages that rosdep lacks
        run: |
          apt-get install -y faketime python3-venv
          python3 -m venv --system-site-packages /opt/venv
          /opt/venv/bin/pip install lz4 'mcap>=1.2,<2' 'rosbags>=0.11.9,<0.12' tqdm zstandard \
            mcap-ros2-support mpmath "numpy==$(python3 -c 'import numpy; print(numpy.__version__)')"
      - name: colcon build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build --packages-select rot_axis_angle
      - name: colcon test
        run: |
          source install/setup.bash
          /opt/venv/bin/python -m colcon test --packages-select rot_axis_angle \
            --return-code-on-test-failure --event-handlers console_direct+
