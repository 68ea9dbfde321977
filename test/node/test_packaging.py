"""Built and installed away from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile

import pytest
from helpers import ROOT


def sh(*words, **options):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, timeout=500, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def source(tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log", "floreo-demo")
    return shutil.copytree(ROOT, tmp_path / "src" / "floreo_ros", ignore=ignored)


def test_a_wheel_built_from_the_sdist_runs_the_demo_without_ros(source, tmp_path):
    sh(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", source)
    with tarfile.open(next((tmp_path / "dist").glob("*.tar.gz"))) as sdist:
        assert any(name.endswith("CMakeLists.txt") for name in sdist.getnames())
    # A new environment that borrows this one's libraries, but not its ROS and not its floreo_ros.
    sh(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python, site = tmp_path / "venv" / "bin" / "python", next((tmp_path / "venv").glob("lib/*/site-packages"))
    for entry in os.scandir(sysconfig.get_path("purelib")):
        if not entry.name.startswith(("floreo", "rclpy", "ros_", "__editable__")) and not entry.name.endswith(".pth"):
            (site / entry.name).symlink_to(entry.path)
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    sh(python, "-m", "pip", "install", "--no-deps", "--no-index", *(tmp_path / "dist").glob("*.whl"), env=clean)
    floreo = python.with_name("floreo")
    assert "without ROS 2" in sh(floreo, "demo", "--scenario", "flight", cwd=tmp_path, env=clean).stderr
    sh(floreo, "simulate", "flight", "--duration", 1, "-o", "a.mcap", cwd=tmp_path, env=clean)
    sh(floreo, "track", "a.mcap", "--params", "paper", "-o", "b.mcap", cwd=tmp_path, env=clean)
    assert "[ros]" in subprocess.run([floreo, "node"], env=clean, capture_output=True, text=True).stderr


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copies", "symlinks"])
def test_colcon_builds_and_its_node_runs(start, source, tmp_path, options):
    env = {
        **os.environ,
        "CMAKE_PREFIX_PATH": os.environ["AMENT_PREFIX_PATH"],
        "PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}",
    }
    for _ in range(1 + len(options)):  # A second build meets the links of the first.
        sh("colcon", "build", *options, "--cmake-args", f"-DPython3_EXECUTABLE={sys.executable}", cwd=tmp_path, env=env)
    ours, (installed,) = (
        source / "floreo_ros/__init__.py",
        tmp_path.glob("install/**/*-packages/floreo_ros/__init__.py"),
    )
    assert installed.read_text() == ours.read_text() == (ROOT / "floreo_ros/__init__.py").read_text()
    sourced = "bash", "-c", 'source install/local_setup.bash && exec "$@"', "bash"
    where = sh(
        *sourced,
        "python3",
        "-c",
        "import floreo_ros.msg, floreo_ros.core as c; print(floreo_ros.msg.__file__, c.__file__)",
        cwd=tmp_path,
        env=env,
    )
    assert where.stdout.count(str(tmp_path / "install")) == 2
    assert (tmp_path / "install/floreo_ros/share/floreo_ros/launch/floreo.launch.py").exists()
    node = tmp_path / "install/floreo_ros/lib/floreo_ros/floreo_node"
    peer = start(
        words=lambda name: [*sourced, node, "--ros-args", "-r", f"__ns:={name}", "--params-file", "small.yaml"], env=env
    )
    assert peer.scan(0)[0].label == "ell"
    if not options:
        env["PYTEST_ADDOPTS"] = "-k test_filter"  # The whole of test/core would only run a second time.
        sh("colcon", "test", "--return-code-on-test-failure", cwd=tmp_path, env=env)
