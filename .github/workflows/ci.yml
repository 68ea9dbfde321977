# Untried: neither job has been run on GitHub, and the second on no official ROS image.
name: CI
on: [push, pull_request]

jobs:
  wheels:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  ros:
    runs-on: ubuntu-24.04
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted]
    steps:
      - uses: actions/checkout@v4
      - run: docker build --build-arg ROS_DISTRO=${{ matrix.distribution }} --tag floreo .
      - run: docker run --rm floreo colcon test --return-code-on-test-failure --event-handlers console_direct+
      - run: docker run --rm floreo ros2 launch floreo_ros demo.launch.py rviz:=false loop:=false
