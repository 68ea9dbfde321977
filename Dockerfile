# Untried: this image has never been built.
#   docker build --tag floreo .
#   docker run --rm --network host --ipc host floreo ros2 launch floreo_ros floreo.launch.py topic:=/velodyne_points
ARG ROS_DISTRO=jazzy
FROM ros:${ROS_DISTRO}-ros-base

WORKDIR /workspace
COPY package.xml src/floreo_ros/
RUN apt-get update \
    && rosdep update --rosdistro "$ROS_DISTRO" \
    && rosdep install --from-paths src --ignore-src --default-yes \
    && rm -rf /var/lib/apt/lists/*
COPY . src/floreo_ros
RUN . "/opt/ros/$ROS_DISTRO/setup.sh" && colcon build

ENTRYPOINT ["bash", "-c", "source /workspace/install/setup.bash && exec \"$@\"", "bash"]
CMD ["ros2", "launch", "floreo_ros", "floreo.launch.py"]
