"""The forms of MCAP, and folders of scans."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.writer import CompressionType, IndexType, Writer
from recordings import STORE, STORE1, at, drive, ell_points

from floreo_ros.bags.reader import Bag
from floreo_ros.files import InputError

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


def ply(points, form, body):
    axes = "".join(f"property float {axis}\n" for axis in "xyz")
    return f"ply\nformat {form} 1.0\nelement vertex {len(points)}\n{axes}end_header\n".encode() + body


FILES = {
    "kitti.bin": lambda points: np.pad(points, ((0, 0), (0, 1))).astype("<f4").tobytes(),
    "text.pcd": lambda points: pcd(points, "ascii", as_text(points)),
    "windows.PCD": lambda points: pcd(points, "ascii", as_text(points).replace(b" ", b"\t ")).replace(b"\n", b" \r\n"),
    "binary.pcd": lambda points: pcd(points, "binary", points.astype("<f4").tobytes()),
    "text.ply": lambda points: ply(points, "ascii", as_text(points)),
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
    broken.write_bytes(broken.read_bytes()[:-100])
    done = run("track", folder, *SMALL)
    assert done.out.count("\n") == 2 and done.err.count(broken.name) == 1


def test_folders_that_are_no_recording_are_refused(run):
    folder = write_scans("kitti.bin", 2)
    assert "name its folder" in run("track", folder / "scan_0.bin", code=2).err
    for file in folder.iterdir():
        file.write_bytes(np.ones((7, 5), "<f4").tobytes())
    assert "five floats" in run("track", folder, code=2).err
    (folder / "map.pcd").touch()
    assert "both .bin and .pcd" in run("track", folder, code=2).err
