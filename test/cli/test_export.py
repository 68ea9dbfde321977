"""`floreo export`, read back with numpy, pypcd4 and shapely, and held against the simulator's own returns."""

import json
import resource
from dataclasses import replace

import numpy as np
import pytest
import shapely
from helpers import DATA, ELL, floreo, needs_data
from pypcd4 import PointCloud
from recordings import XYZ, at, cloud, drive, ell_points, write_bag
from robots import Robot, rigid
from shapely import affinity

from floreo_ros.simulation import bodies, lidar, trajectories
from floreo_ros.simulation.sensors import SENSORS

SMALL = "--params", "small.yaml"
OPENPCDET, SUSTECH = (("--format", name, "-o", "out") for name in ("openpcdet", "sustech"))


def labels(path):
    """As OpenPCDet splits them."""
    rows = [line.split(" ") for line in path.read_text().splitlines()]
    return [(np.array(row[:-1], dtype=float), row[-1]) for row in rows]


def footprint(box):
    x, y, _, length, width, _, heading = box
    flat = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
    return affinity.rotate(flat, heading, use_radians=True)


def inside(points, box, margin=0.0):
    within = shapely.contains_xy(footprint(box).buffer(margin), points[:, 0], points[:, 1])
    return within & (np.abs(points[:, 2] - box[2]) < box[5] / 2 + margin)


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_clouds_are_the_sensors_and_boxes_lie_round_the_outlines(run, bag, tmp_path):
    run("export", bag, *SMALL, *OPENPCDET)
    out = tmp_path / "out"
    for number in (0, 19):
        points = np.load(out / "points" / f"{number:06d}.npy")
        assert points.dtype == np.float32
        np.testing.assert_array_equal(points, np.pad(ell_points(number) - (0, number / 8, 0), ((0, 0), (0, 1))))
        ((box, name),) = labels(out / "labels" / f"{number:06d}.txt")
        middle = (2, 1.5) - np.array(shapely.Polygon(ELL).centroid.coords[0]) + (10 + 0.2 * number, 3 - number / 8)
        assert name == "ell" and box == pytest.approx([*middle, 0.2, 4, 3, 1, 0], abs=0.06)
        assert (out / "ids" / f"{number:06d}.txt").read_text() == "1\n"
    splits = [(out / "ImageSets" / name).read_text().split() for name in ("train.txt", "val.txt")]
    assert splits == [[f"{n:06d}" for n in part] for part in (range(16), range(16, 20))]
    last = json.loads((out / "floreo_export.json").read_text())["frames"][19]
    assert last == {"name": "000019", "stamp_ns": at(19), "pose": rigid(shift=(0, 19 / 8, 0))[:3].ravel().tolist()}


def test_sustech_gets_the_same_with_ids_and_the_drivers_intensities(run, tmp_path):
    kind, messages = np.dtype([*XYZ.descr, ("intensity", "u1")]), []
    for number in range(8):
        points = np.insert(ell_points(number), 3, np.nan, axis=0)
        messages.append(("/points", at(number), cloud(points, at(number), dtype=kind)))
        messages[-1][2].data.view(kind)["intensity"] = np.arange(57)
    bag = write_bag(tmp_path / "bright.mcap", messages)
    run("export", bag, *SMALL, *SUSTECH)
    run("export", bag, *SMALL, "--format", "openpcdet", "-o", "other")
    read = PointCloud.from_path(tmp_path / "out/lidar/000005.pcd").numpy(("x", "y", "z", "intensity"))
    np.testing.assert_array_equal(read, np.column_stack([ell_points(5), np.delete(np.arange(57), 3)]))
    (label,), ((box, _),) = (
        json.loads((tmp_path / "out/label/000005.json").read_text()),
        labels(tmp_path / "other/labels/000005.txt"),
    )
    told = [label["psr"][part][axis] for part in ("position", "scale", "rotation") for axis in "xyz"]
    assert (label["obj_id"], label["obj_type"], told) == ("1", "ell", [*box[:6], 0, 0, box[6]])


@pytest.mark.parametrize("kind", ["laser", "dome", "camera"])
def test_a_box_holds_its_things_returns_however_the_sensor_is_mounted(run, tmp_path, kind):
    sensor, rng = replace(SENSORS[kind], rate=5.0), np.random.default_rng(0)
    crate = bodies.block(trajectories.standing(1.9, 2.3, 2.0), bodies.box(0.9, 0.58), 1.0, "trolley")
    frames = list(lidar.record(sensor, trajectories.standing(1, 0, 1.1), [crate], rng, 1.2))
    mount = rigid(shift=(0, 0, sensor.height))
    mount[:3, :3] = sensor.rotation(trajectories.State(0, 0, 0))
    bag = write_bag(tmp_path / "room.mcap", Robot("indoor", frames, mount).messages())
    settings = "--set=dictionary.classes=[trolley]", "--set=shaper.unknown_prior=0.001", "--topic=/points"
    done = run("export", bag, "--params", "indoor", *settings, *OPENPCDET)
    points, ((box, name),) = np.load(tmp_path / "out/points/000004.npy"), labels(tmp_path / "out/labels/000004.txt")
    assert name == "trolley" and inside(points[frames[4].owners == 0], box, margin=0.06).mean() > 0.95
    ahead = complex(0.9, 2.3) * np.exp(-1.1j)
    assert box[:6] == pytest.approx([ahead.real, ahead.imag, 0.5 - sensor.height, 0.9, 0.58, 1], abs=0.08)
    assert ("z up" in done.err) == (kind != "laser")


def test_a_hidden_box_is_left_out_and_its_frame_is_in_no_split(run, tmp_path):
    scans = [(n, np.array([[40.0, 40, 0]]) if n == 6 else ell_points(n)) for n in range(12)]
    bag = write_bag(tmp_path / "gap.mcap", [("/points", at(n), cloud(points, at(n))) for n, points in scans])
    assert "1 more held too few" in run("export", bag, *SMALL, *OPENPCDET).err
    assert labels(tmp_path / "out/labels/000006.txt") == []
    assert "000006" not in "".join(path.read_text() for path in (tmp_path / "out/ImageSets").iterdir())
    run("export", bag, *SMALL, *OPENPCDET, "--min-points", 0)
    assert len(labels(tmp_path / "out/labels/000006.txt")) == 1


def test_one_sensor_of_two_is_written(run, tmp_path):
    rear = [("/rear", at(n + 0.5), cloud(ell_points(n), at(n + 0.5))) for n in range(0, 8, 2)]
    bag = write_bag(tmp_path / "two.mcap", sorted([*drive(8), *rear], key=lambda each: each[1]))
    two = "--set=sensors.names=[main, rear]", "--set=sensors.rear.topic=rear", "--set=sensors.rear.model=contour"
    assert "8 scans of sensor 'main'" in run("export", bag, *SMALL, *two, *OPENPCDET).err
    run("export", bag, *SMALL, *two, *OPENPCDET, "--sensor", "rear")
    assert len(list((tmp_path / "out/points").iterdir())) == 4
    np.testing.assert_array_equal(np.load(tmp_path / "out/points/000003.npy")[:, :3], ell_points(6))
    assert "main, rear" in run("export", bag, *SMALL, *two, *OPENPCDET, "--sensor", "side", code=2).err


def test_a_name_becomes_one_word_of_its_own(run, bag, tmp_path):
    name, crate = "big <b>/cart", {"vertices": [1, 0.6, -1, 0.6, -1, -0.6, 1, -0.6]}
    classes = {name: {"vertices": ELL.tolist()}, "big__b__cart": crate}
    (tmp_path / "odd.yaml").write_text(json.dumps({"dictionary": {"classes": [*classes], **classes}}))
    assert f"'{name}' as big__b__cart_2" in run("export", bag, *SMALL, "--params", "odd.yaml", *OPENPCDET).err
    assert [word for _, word in labels(tmp_path / "out/labels/000003.txt")] == ["big__b__cart_2"]


def test_it_replaces_only_an_export_that_nobody_has_corrected(run, bag, tmp_path):
    out, short = tmp_path / "out", write_bag(tmp_path / "short.mcap", drive(6))
    run("export", bag, *SMALL, *SUSTECH)
    (out / "desc.json").write_text("{}")
    run("export", short, *SMALL, *SUSTECH)
    assert len(list((out / "lidar").iterdir())) == 6
    assert "--force" in run("export", short, *SMALL, *OPENPCDET, code=2).err
    (out / "label/000002.json").write_text("[]")
    corrected = contents(out)
    assert "has been edited" in run("export", short, *SMALL, *SUSTECH, code=2).err and contents(out) == corrected
    run("export", short, *SMALL, *OPENPCDET, "--force")
    expected = {"points", "labels", "ids", "ImageSets", "floreo_export.json", "desc.json"}
    assert {path.name for path in out.iterdir()} == expected


def test_it_never_takes_the_place_of_a_file_or_of_its_input(run, bag, tmp_path):
    scans = tmp_path / "out" / "lidar"
    scans.mkdir(parents=True)
    np.pad(ell_points(0), ((0, 0), (0, 1))).astype("<f4").tofile(scans / "0.bin")
    before = contents(tmp_path)
    assert "is not empty" in run("export", bag, *SMALL, *SUSTECH, code=2).err
    assert "holds the input" in run("export", scans, *SMALL, *SUSTECH, "--force", code=2).err
    assert "is a file" in run("export", bag, *SMALL, "--format=sustech", "-o", bag, "--force", code=2).err
    assert contents(tmp_path) == before


def test_a_failure_leaves_all_as_it_was(run, bag, tmp_path):
    run("export", bag, *SMALL, *OPENPCDET)
    before = contents(tmp_path)
    run("export", bag, *SMALL, "--set=limits.max_points=5", "--format=sustech", "-o", "new/scene", code=2)
    full = floreo("export", bag, *SMALL, *OPENPCDET, code=2, limits={resource.RLIMIT_FSIZE: 1500})
    assert "out: cannot be written" in full.stderr and contents(tmp_path) == before


@needs_data
def test_nine_in_ten_boxes_of_a_drive_hold_returns(run, tmp_path):
    run("export", DATA / "kitti_0009.mcap", *OPENPCDET, "--min-points", 0)
    held = [
        inside(points, box).sum()
        for path in (tmp_path / "out/labels").iterdir()
        for points in [np.load(tmp_path / "out/points" / f"{path.stem}.npy")]
        for box, _ in labels(path)
    ]
    assert len(held) > 200 and np.mean(np.array(held) >= 5) > 0.9
