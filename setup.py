"""For pip; colcon goes by CMakeLists.txt. The version stands in package.xml alone."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

SHARED = {f"floreo_ros.share.{folder}": folder for folder in ("cmake", "config", "launch", "msg")}

setup(
    version=ElementTree.parse(Path(__file__).with_name("package.xml")).findtext("version"),
    packages=[*find_packages(include=["floreo_ros", "floreo_ros.*"]), *SHARED],
    package_dir=SHARED,
    package_data={"": ["*.cmake", "*.yaml", "*.rviz", "*.xml", "*.msg", "*.html", "*.js", "*.json", "py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/floreo_ros"]),
        ("share/floreo_ros", ["package.xml"]),
        ("share/floreo_ros/launch", [str(path) for path in Path("launch").glob("*.launch.py")]),
    ],
)
