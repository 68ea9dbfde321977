import os
import signal
import subprocess
import time

import psutil
import pytest
from distributed import LocalCluster
from helpers import command
from recordings import drive, write_bag

SMALL = "--params", "small.yaml"


def test_goes_past_a_bad_bag_and_skips_finished_ones(run, bag, tmp_path):
    (tmp_path / "bad.mcap").write_text("no bag")
    (tmp_path / "other").mkdir()
    namesake = write_bag(tmp_path / "other" / "drive.mcap", drive(7))
    words = "track", "bad.mcap", bag, namesake, *SMALL, "-o", "out"
    assert "bad.mcap: is not a bag" in run(*words, code=2).err
    assert sorted(path.read_text().count("\n") for path in (tmp_path / "out").glob("*.jsonl")) == [7, 20]
    assert "0 bags tracked, 2 skipped" in run(*words, code=2).err
    assert "2 bags tracked, 0 skipped" in run(*words, "--set", "tracker.gate=4", code=2).err


@pytest.fixture
def long_bags(tmp_path):
    return [write_bag(tmp_path / f"{name}.mcap", drive(500)) for name in "ab"]


def finish_with_a_kill(tmp_path, words, workers):
    """Kill the worker that is writing an output. All outputs must still come out whole."""
    with subprocess.Popen(command(*words, *SMALL, "-o", "out")) as process:
        victim = None
        while victim is None and process.poll() is None:
            time.sleep(0.02)
            victim = next(
                (each for each in workers(process) if any(".draft-" in file.path for file in each.open_files())), None
            )
        os.kill(victim.pid, signal.SIGKILL)
        assert process.wait(120) == 0
    assert [path.read_text().count("\n") for path in (tmp_path / "out").glob("*.jsonl")] == [500, 500]
    assert not list((tmp_path / "out").glob(".*.draft-*"))


def test_a_killed_local_worker(run, tmp_path, long_bags):
    finish_with_a_kill(tmp_path, ["track", *long_bags], lambda process: psutil.Process(process.pid).children())


def test_a_killed_dask_worker(run, tmp_path, long_bags):
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        finish_with_a_kill(tmp_path, ["track", *long_bags, "--scheduler", cluster.scheduler_address], lambda _: workers)
