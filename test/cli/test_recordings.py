"""The forms of MCAP, and folders of scans."""

import contextlib
import json
import resource
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, floreo, needs_data
from hypothesis import given
from hypothesis import strategies as st
from mcap.writer import CompressionType, IndexType, Writer
from recordings import STORE, STORE1, at, cloud, drive, ell_points, write_bag

from floreo_ros.bags.reader import Bag
from floreo_ros.bags.scan_names import stamped
from floreo_ros.config import load_config
from floreo_ros.files import InputError
from floreo_ros.messages.decoding import decode

SMALL = "--params", "small.yaml"
BARE = {"index_types": IndexType.NONE, "use_statistics": False, "repeat_channels": False, "repeat_schemas": False}
FORMS = {
    "lz4": {"compression": CompressionType.LZ4},
    "no chunks": {"use_chunking": False},
    "no chunks or schemas in the summary": {"use_chunking": False, "repeat_schemas": False},
    "no index": {"index_types": IndexType.NONE},
    "no message index": {"index_types": IndexType.CHUNK},
    "no statistics": {"use_statistics": False},
    "no channels in the summary": {"repeat_channels": False},
    "no summary": {**BARE, "use_summary_offsets": False},
    "no profile": {"profile": ""},
    "ros1": {"profile": "ros1"},
}


def write_mcap(path, messages, profile="ros2", **options):
    """By the `mcap` library, in small chunks, with a channel of JSON among the others."""
    with path.open("wb") as file:
        writer, channels = Writer(file, chunk_size=2000, **options), {}
        writer.start(profile)
        for topic, time_ns, message in messages:
            kind, data = message.__msgtype__, STORE.serialize_cdr(message, message.__msgtype__)
            name, encoding = (kind.replace("/msg", ""), "ros1") if profile == "ros1" else (kind, "cdr")
            if topic not in channels:
                definition = (STORE1 if profile == "ros1" else STORE).generate_msgdef(kind)[0].encode()
                schema = writer.register_schema(name, "ros1msg" if profile == "ros1" else "ros2msg", definition)
                channels[topic] = writer.register_channel(topic, encoding, schema)
            data = STORE.cdr_to_ros1(data, kind) if profile == "ros1" else data
            writer.add_message(channels[topic], time_ns, bytes(data), time_ns)
        writer.add_message(writer.register_channel("/notes", "json", 0), at(3), b"{}", at(3))
        writer.finish()
    return path


def read(path):
    """The recorded time and the data of each cloud, and the warnings."""
    warnings = []
    with Bag(path, warnings.append) as bag:
        clouds = [(time_ns, message and bytes(message.data)) for *_, time_ns, message in bag.messages({"/points"})]
        return clouds, warnings, bag.counts["/points", "sensor_msgs/msg/PointCloud2"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("order", [1, -1], ids=["forwards", "backwards"])
def test_every_form_of_mcap_gives_the_messages_in_time_order(tmp_path, form, order):
    expected = [(time_ns, bytes(message.data)) for topic, time_ns, message in drive(8) if topic == "/points"]
    assert read(write_mcap(tmp_path / "b.mcap", list(drive(8))[::order], **FORMS[form])) == (expected, [], 8)


@pytest.mark.parametrize("options", [{"use_chunking": False}, {"compression": CompressionType.NONE}])
def test_a_cut_anywhere_gives_every_whole_scan_and_a_warning(tmp_path, options):
    path = write_mcap(tmp_path / "b.mcap", drive(6), **options)
    whole, data = read(path)[0], path.read_bytes()
    ends = [data.index(cloud) + len(cloud) + 1 for _, cloud in whole]  # `is_dense` follows the points.
    for cut in [*ends, *(end - 1 for end in ends[1:]), len(data) - 9]:
        path.write_bytes(data[:cut])
        clouds, (warning,), count = read(path)
        assert clouds == whole[: sum(end <= cut for end in ends)] and count == len(clouds) and "cut off" in warning


def test_a_damaged_chunk_costs_only_its_own_scans(tmp_path):
    path = write_mcap(tmp_path / "b.mcap", drive(12), compression=CompressionType.NONE)
    whole, data = read(path)[0], bytearray(path.read_bytes())
    data[data.index(whole[5][1])] ^= 0xFF
    path.write_bytes(data)
    clouds, (warning,), _ = read(path)
    assert "damaged" in warning and set(clouds) < set(whole) and len(clouds) >= 9 and clouds[-1] == whole[-1]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    forms = {}, {"use_chunking": False}, BARE
    return folder, [write_mcap(folder / "b.mcap", drive(4), **options).read_bytes() for options in forms]


@given(form=st.integers(0, 2), where=st.floats(0, 1), damage=st.binary(min_size=1, max_size=12))
def test_a_fuzzed_mcap_is_read_or_refused(samples, form, where, damage):
    folder, data = samples[0], bytearray(samples[1][form])
    start = int(where * len(data))
    data[start : start + len(damage)] = damage
    (folder / "b.mcap").write_bytes(data)
    with contextlib.suppress(InputError):
        assert len(read(folder / "b.mcap")[0]) <= 8


def as_text(points):
    return "".join(f"{x} {y} {z}\n" for x, y, z in points.tolist()).encode()


def pcd(points, form, body):
    head = (
        f"# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {len(points)}\nHEIGHT 1\n"
    )
    return f"{head}VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {len(points)}\nDATA {form}\n".encode() + body


PCL = "element face 0\nelement camera 1\nproperty float view_px\nproperty int viewportx\n"


def ply(points, form, body, more=""):
    axes = "".join(f"property float {axis}\n" for axis in "xyz")
    return f"ply\nformat {form} 1.0\nelement vertex {len(points)}\n{axes}{more}end_header\n".encode() + body


FILES = {
    "kitti.bin": lambda points: np.pad(points, ((0, 0), (0, 1))).astype("<f4").tobytes(),
    "nuscenes.bin": lambda points: (
        np.column_stack([points, np.full(56, 20), np.arange(56) % 32]).astype("<f4").tobytes()
    ),
    "xyz.bin": lambda points: points.astype("<f4").tobytes(),
    "text.pcd": lambda points: pcd(points, "ascii", as_text(points)),
    "windows.PCD": lambda points: pcd(points, "ascii", as_text(points).replace(b" ", b"\t ")).replace(b"\n", b" \r\n"),
    "binary.pcd": lambda points: pcd(points, "binary", points.astype("<f4").tobytes()),
    "text.ply": lambda points: ply(points, "ascii", as_text(points)),
    "pcl.ply": lambda points: ply(points, "binary_little_endian", points.astype("<f4").tobytes() + bytes(8), PCL),
    "pcl text.ply": lambda points: ply(points, "ascii", as_text(points) + b"0 56\n", PCL).replace(b"\n", b"\r\n"),
    "big.ply": lambda points: ply(points, "binary_big_endian", points.astype(">f4").tobytes()),
}


def write_scans(kind, count=12):
    folder = Path("scans")
    folder.mkdir()
    for number in range(count):
        (folder / f"scan_{number}{Path(kind).suffix}").write_bytes(FILES[kind](ell_points(number)))
    return folder


@pytest.mark.parametrize("kind", FILES)
def test_a_folder_of_scans_is_a_recording_in_natural_order_at_its_rate(run, kind):
    lines = [json.loads(line) for line in run("track", write_scans(kind), *SMALL, "--rate", 5).out.splitlines()]
    assert np.diff([line["stamp_ns"] for line in lines]).tolist() == [2 * 10**8] * 11
    (each,) = lines[-1]["objects"]
    assert (each["id"], each["x"], abs(each["speed"])) == (1, pytest.approx(12.2, abs=0.1), pytest.approx(1, abs=0.3))


@pytest.mark.parametrize("kind", FILES)
def test_a_scan_that_is_cut_off_is_named_and_skipped(run, kind):
    folder = write_scans(kind, 3)
    (broken,) = folder.glob("scan_1.*")
    broken.write_bytes(broken.read_bytes()[:-102])
    done = run("track", folder, *SMALL)
    assert done.out.count("\n") == 2 and done.err.count(broken.name) == 1


def test_folders_that_are_no_recording_are_refused(run):
    folder = write_scans("kitti.bin", 2)
    assert "name its folder" in run("track", folder / "scan_0.bin", code=2).err
    (folder / "map.pcd").touch()
    assert "both .bin and .pcd" in run("track", folder, code=2).err


def write_bins(folder, scans, kind="<f4"):
    folder.mkdir()
    for number, points in enumerate(scans):
        points.astype(kind).tofile(folder / f"{number}.pcd.bin")
    return folder


def with_columns(points, count):
    """Intensity, ring, time and so on. Each file's size divides by 3, 4 and 5 floats."""
    rng, points = np.random.default_rng(0), np.resize(points, (max(len(points) // 120, 1) * 120, 3))
    index = np.arange(len(points))
    more = rng.integers(0, 255, len(index)), index % 32, index * 1e-6, rng.random(len(index)), index * 0
    return np.column_stack([points, *more])[:, :count]


@pytest.mark.parametrize("count", [3, 5, 7])
def test_any_count_of_floats_gives_the_objects_of_kittis_layout(run, count):
    folders = [write_bins(Path(str(n)), [with_columns(ell_points(k), n) for k in range(4)]) for n in (4, count)]
    kitti, other = (run("track", folder, *SMALL, "--set=sensors.main.resolution=0.12").out for folder in folders)
    assert kitti == other and '"label": "ell"' in kitti


@needs_data
@pytest.mark.parametrize("name", ["kitti_0005", "lyft_junction", "yard_crossing", "sensors/ouster_organised"])
def test_the_layout_of_real_clouds_is_found(tmp_path, name):
    with Bag(DATA / f"{name}.mcap", print) as bag:
        topics = {topic for topic, kind in bag.counts if kind.endswith("PointCloud2")}
        points = decode(next(bag.messages(topics))[-1], load_config().sensors[0], 10**7).points.T
    for count in 3, 4, 5, 7:
        scan = with_columns(points, count)
        with Bag(write_bins(tmp_path / str(count), [scan]), print) as bag:
            assert next(bag.messages({"/points"}))[-1].width == len(scan)


def test_beams_that_alternate_are_not_taken_for_eight_floats(tmp_path):
    rng = np.random.default_rng(0)
    bearing, low = np.repeat(np.linspace(0, 6.28, 900), 2), np.arange(1800) % 2
    reach = np.where(low, 6, 20) + rng.normal(0, 0.02, 1800)
    scan = np.column_stack([reach * np.cos(bearing), reach * np.sin(bearing), 0.5 - 2 * low, rng.random(1800)])
    with Bag(write_bins(tmp_path / "scans", [scan]), print) as bag:
        assert next(bag.messages({"/points"}))[-1].width == 1800


def test_a_layout_that_does_not_show_is_refused_with_the_way_to_say_it(run):
    noise = write_bins(Path("noise"), [np.random.default_rng(0).normal(0, 5, (120, 5))])
    doubles = write_bins(Path("doubles"), [with_columns(ell_points(0) * 1.01, 4)], "<f8")
    pairs = np.tile(with_columns(ell_points(0), 3), 2) - (0, 0, 0, 6, 0, 0)  # Two beams in turn, or six floats?
    for folder in noise, doubles, write_bins(Path("pairs"), [pairs]):
        assert "--set input.folder_floats=N" in run("track", folder, *SMALL, code=2).err
    with Bag(noise, print, load_config({"input.folder_floats": 5}).input) as bag:
        assert next(bag.messages({"/points"}))[-1].width == 120


def test_files_that_are_named_by_their_time_are_played_at_it(run):
    Path("scans").mkdir()
    for number, fraction in enumerate(["", ".25", ".30201", ".5"]):
        Path("scans", f"1700000000{fraction}.pcd").write_bytes(FILES["binary.pcd"](ell_points(number)))
    stamps = [json.loads(line)["stamp_ns"] - at(0) for line in run("track", "scans", *SMALL).out.splitlines()]
    assert stamps == [0, 250_000_000, 302_010_000, 500_000_000]


@pytest.mark.parametrize(
    ("names", "first_ns", "interval"),
    [
        (["cloud_1700000000.25_front", "cloud_1700000000.5_front"], at(2.5), 0.25),
        (["1700000000250", "1700000000500"], at(2.5), 0.25),
        (["1700000000250000000", "1700000000500000000"], at(2.5), 0.25),
        (["1700000000_250000000", "1700000000_500000000"], at(2.5), 0.25),
        ([f"n015-2018-07-24-11-22-45+0800__LIDAR_TOP__1700000000{n}0000.pcd" for n in (25, 50)], at(2.5), 0.25),
        (["2023-11-14_22-13-20.25", "2023-11-14_22-13-20.5"], at(2.5), 0.25),
        (["scan_12.25", "scan_12.5"], 12_250_000_000, 0.25),
        (["0000000009", "0000000010"], 10**9, 0.1),
        (["1700000000_9", "1700000000_10"], 10**9, 0.1),
        (["run_1.0001", "run_1.0002"], 10**9, 0.1),
        (["run1.9", "run1.10"], 10**9, 0.1),
    ],
)
def test_times_and_counters_in_names(names, first_ns, interval):
    first, second = (Path(f"{name}.bin") for name in names)
    assert stamped([second, first], 0) == [(first_ns, first), (first_ns + round(interval * 1e9), second)]
    assert stamped([second, first], 2) == [(10**9, first), (15 * 10**8, second)]


@pytest.mark.parametrize("suffix", [".mcap", ".db3"])
def test_a_cut_off_split_bag_with_dated_names(run, bag, suffix):
    Path("split").mkdir()
    for part, number in enumerate((8, 9, 10, 11)):
        last = Path("split", f"{number}_my_bag_2026_01_05-10_59_{number:02}{suffix}")
        write_bag(last, list(drive())[10 * part : 10 * part + 10])
    last.write_bytes(last.read_bytes()[: -4096 if suffix == ".db3" else -20])
    done = run("track", "split", *SMALL)
    assert run("track", bag, *SMALL).out.startswith(done.out) and done.out.count("\n") >= 15 and "cut off" in done.err
    write_bag(Path("split", f"8_my_bag_2026_01_06-08_00_00{suffix}"), drive(2))
    assert "several recordings" in run("track", "split", *SMALL, code=2).err


@pytest.mark.parametrize("name", ["scans", "b.mcap"])
def test_running_out_of_memory_is_no_damage(run, name):
    if name == "scans":
        with (write_scans("kitti.bin", 2) / "scan_1.bin").open("r+b") as file:
            file.truncate(600 * 2**20)
    else:
        huge = cloud(ell_points(0), data=np.zeros(200 * 2**20, np.uint8))
        write_bag(Path(name), [*drive(2), ("/points", at(2), huge)], compression="STORAGE")
    said = floreo("track", name, *SMALL, "-o", "a.jsonl", code=2, limits={resource.RLIMIT_AS: 600 * 2**20}).stderr
    assert f"{name}: ran out of memory" in said and "damaged" not in said and not Path("a.jsonl").exists()


def test_a_cut_off_bag_needs_little_memory(run, bag):
    bag.write_bytes(bag.read_bytes()[: bag.stat().st_size * 6 // 10])
    assert floreo("track", bag, *SMALL, limits={resource.RLIMIT_AS: 600 * 2**20}).stdout.count("\n") > 5
