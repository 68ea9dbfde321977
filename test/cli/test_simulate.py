import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from helpers import ELL, SAMPLES, polygons
from hypothesis import given, settings
from hypothesis import strategies as st

from floreo_ros.bags.reader import Bag
from floreo_ros.bags.replay import Replay
from floreo_ros.config import load_config
from floreo_ros.core.geometry import place
from floreo_ros.simulation import warehouse
from floreo_ros.simulation.bodies import Body, Prism, box
from floreo_ros.simulation.casting import NO_BODY, RayBundle, cast
from floreo_ros.simulation.lidar import look
from floreo_ros.simulation.sensors import SENSORS
from floreo_ros.simulation.trajectories import State, standing

RNG = np.random.default_rng
COMB = np.array([(0, 0), (3, 0), (3, 2), (2.4, 2), (2.4, 0.5), (1.8, 0.5), (1.8, 2), (1.2, 2), (0.6, 0.5), (0, 2)])
CEILING = 3.0
# A roof over the sensor, a slab under it, a bay round it, and a comb that is crossed many times.
THINGS = [
    Body([Prism(ELL - 0.5, 1.8, 2.0)], standing(0, 0, 0.3)),
    Body([Prism(box(1.5, 1.0), 0.1, 0.3)], standing(0.2, 0.1, 1.0)),
    Body([Prism(2 * COMB[::-1] - (4.2, 2.5), 0.5, 0.9)], standing(0, 0, 2.0)),
    Body([Prism(COMB, 0.0, 1.4)], standing(-4, 1, -2.0)),
]


def footprint(outline, state):
    return shapely.Polygon(place(outline, state.x, state.y, state.heading))


def occupant(points):
    """Which of THINGS holds each of points (..., 3), by shapely."""
    found = np.full(points.shape[:-1], NO_BODY)
    for number, body in enumerate(THINGS):
        (prism,), (x, y, z) = body.prisms, np.moveaxis(points, -1, 0)
        level = (prism.bottom <= z) & (z <= prism.top)
        level[level] = shapely.contains_xy(footprint(prism.outline, body.path(0)), x[level], y[level])
        found[level] = number
    return found


@pytest.mark.parametrize(("columns", "beams"), [(1500, 1), (100, 15)])
def test_the_caster_agrees_with_marching_along_each_ray(columns, beams):
    rng = RNG(0)
    bearings, slopes = np.sort(rng.uniform(-np.pi, np.pi, columns)), np.tan(rng.normal(0, 0.6, (columns, beams)))
    distances, struck = cast(RayBundle(0.1 + 0.05j, 0.7, 2.5, bearings, slopes), THINGS, 0.0, rng, CEILING)
    angles = np.repeat(bearings + 2.5, beams)
    steps = np.column_stack([np.cos(angles), np.sin(angles), slopes.ravel()])[:, None] * distances.reshape(-1, 1, 1)
    on_the_way, just_past = ((0.1, 0.05, 0.7) + steps * s[:, None] for s in (np.arange(500) / 500, np.ones(1) + 1e-7))
    assert (occupant(on_the_way) == NO_BODY).all() and (np.abs(on_the_way[..., 2] - CEILING / 2) < CEILING / 2).all()
    assert (occupant(just_past)[:, 0] == struck.ravel()).all() and set(struck.ravel()) == {NO_BODY, 0, 1, 2, 3}
    assert set(just_past[struck.ravel() == NO_BODY, 0, 2].round(4)) == {0, CEILING}


def first_entry(rays, column, slope, body):
    """By shapely: cut a ray's ground track with the footprint, and keep what lies within the prism's heights."""
    (prism,), start = body.prisms, np.array([rays.place.real, rays.place.imag])
    near, far = np.sort((np.array([prism.bottom, prism.top]) - rays.height) / slope)
    if far <= 0:
        return np.inf
    angle = rays.heading + rays.bearings[column]
    track = shapely.LineString(start + np.outer([max(near, 0), far], [np.cos(angle), np.sin(angle)]))
    inside = track.intersection(footprint(prism.outline, body.path(0)))
    return np.inf if inside.is_empty else inside.distance(shapely.Point(start))


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(polygons(), min_size=1, max_size=4), st.integers(0, 2**32 - 1), st.sampled_from([1, 5]))
def test_the_caster_agrees_with_shapely_in_random_scenes(outlines, seed, beams):
    """The sensor stands beside, under, over and inside the prisms."""
    rng, bodies = RNG(seed), []
    for outline in outlines:
        prism = Prism(outline - outline.mean(axis=0), *np.sort(rng.uniform(0, 2.5, 2)))
        bodies.append(Body([prism], standing(*rng.uniform(-4, 4, 3))))
    bearings, slopes = np.sort(rng.uniform(-np.pi, np.pi, 100 // beams)), rng.normal(0, 0.3, (100 // beams, beams))
    rays = RayBundle(complex(*rng.normal(size=2)), rng.uniform(0.1, 2), rng.uniform(-7, 7), bearings, slopes)
    ceiling = CEILING if rng.random() < 0.5 else np.inf
    distances, struck = cast(rays, bodies, 0.0, rng, ceiling if np.isfinite(ceiling) else None)
    for (column, beam), slope in np.ndenumerate(slopes):
        to_room = ((ceiling if slope > 0 else 0) - rays.height) / slope
        ends = {NO_BODY: to_room} | {n: first_entry(rays, column, slope, body) for n, body in enumerate(bodies)}
        assert distances[column, beam] == pytest.approx(min(ends.values()), abs=1e-7)
        assert distances[column, beam] == pytest.approx(ends[struck[column, beam]], abs=1e-7)


def test_a_part_stops_its_opacity_of_the_rays():
    rays = RayBundle(0j, 0.5, 0.0, np.linspace(-0.3, 0.3, 5000), np.zeros((5000, 1)))
    _, struck = cast(rays, [Body([Prism(box(0.1, 4), 0, 1, fill=0.3)], standing(2, 0))], 0.0, RNG(0))
    assert np.mean(struck == 0) == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("kind", ["spinning", "dome", "wide", "camera"])
def test_tilted_rays_keep_their_pattern_in_the_frame_of_the_sensor(kind):
    sensor = replace(SENSORS[kind], roll=0.1, pitch=0.3, yaw=1.0, reach=1e6)
    scan = look(sensor, standing(3, 4, 2.0), [], RNG(0), 0.0, CEILING).scan
    x, y, z = ((scan.points - scan.origin) @ scan.rotation).T
    rise = np.arctan(-y / z) if kind == "camera" else np.arctan2(z, np.hypot(x, y))
    assert np.degrees([rise.min(), rise.max()]) == pytest.approx(sensor.elevations or (-15, 15), abs=0.01)


def test_the_dome_never_repeats():
    rays = [SENSORS["dome"].rays(State(0, 0, 0), number / 10) for number in range(20)]
    directions = np.concatenate([each.bearings + 1j * each.slopes[:, 0] for each in rays])
    assert len(np.unique(directions.round(6))) == len(directions)


@pytest.mark.parametrize("seed", range(4))
def test_random_classes_load_and_nothing_passes_through_anything(seed):
    rng = RNG(seed)
    classes = warehouse.random_classes(rng, 9 if seed == 0 else 5)
    loaded = load_config("indoor", warehouse.parameters("wide", classes)).dictionary
    assert [(each.name, each.parts) for each in loaded[1:]] == [(each.name, each.parts) for each in classes]
    scene = warehouse.scene(rng, classes, warehouse.random_ceiling(rng))
    assert {body.label for body in scene.bodies} == {None, *(entry.name for entry in loaded)}
    robot = Body([Prism(box(0.42, 0.42), 0, 1.2)], scene.robot, "robot")
    owned = [(body, prism) for body in [robot, *scene.bodies] for prism in body.prisms if prism.fill]
    for time in rng.uniform(0, 200, 40):
        shapes = [footprint(prism.outline, body.path(time)) for body, prism in owned]
        for first, second in shapely.STRtree(shapes).query(shapes, "intersects").T:
            (one, lower), (other, upper) = owned[first], owned[second]
            assert (
                one is other or not (one.label or other.label) or lower.top < upper.bottom or upper.top < lower.bottom
            )


def test_the_seed_decides_the_layout_and_truth_is_at_the_centroid():
    first, again, other = (next(warehouse.frames("laser", RNG(seed), 1)) for seed in (1, 1, 2))
    assert first.truth == again.truth != other.truth
    for each in first.truth:
        assert shapely.Polygon(each["polygon"]).centroid.coords[0] == pytest.approx((each["x"], each["y"]), abs=1e-3)
        assert each["ignore"] == (each["point_count"] < 5)


@pytest.mark.parametrize("kind", SENSORS)
def test_each_sensor_comes_back_from_a_bag_where_it_was_cast(run, tmp_path, kind):
    outputs = "-o", "a.mcap", "--truth", "a.jsonl", "--save-params", "a.yaml"
    run("simulate", "warehouse", "--sensor", kind, "--duration", 1, "--rate", 2, "--seed", 1, *outputs)
    config, warnings = load_config("a.yaml"), []
    assert config == load_config("indoor", warehouse.parameters(kind))
    frames = warehouse.frames(replace(SENSORS[kind], rate=2), RNG(1), 1)
    with Bag(tmp_path / "a.mcap", warnings.append) as bag:
        for result, frame in zip(Replay(bag, config, warnings.append), frames, strict=True):
            assert np.abs(result.scan.points - frame.scan.points).max() < 1e-4
            assert result.scan.yaw == pytest.approx(frame.scan.yaw)
        *_, message = next(bag.messages({"/" + config.sensors[0].topic}))
    assert warnings == [] and message.header.frame_id.endswith("optical_frame") == (kind == "camera")
    assert len(json.loads((tmp_path / "a.jsonl").read_text().splitlines()[0])["objects"]) > 8


def test_the_warehouse_takes_a_users_classes_and_laser_height(run, tmp_path):
    mine = "--params", "indoor", "--params", SAMPLES / "parts.yaml"
    outputs = "--duration", 1, "--rate", 1, "-o", "a.mcap", "--truth", "a.jsonl", "--save-params", "a.yaml"
    run("simulate", "warehouse", *mine, *outputs)
    labels = {each["label"] for each in json.loads((tmp_path / "a.jsonl").read_text())["objects"]}
    with Bag(tmp_path / "a.mcap", print) as bag:
        (result,) = Replay(bag, load_config("a.yaml"), print)
    assert labels == {"person", "bench", "crate", "skid"} and result.scan.origin[2] == pytest.approx(0.3)
    run("simulate", "warehouse", "--sensor", "dome", *mine, *outputs)
    assert load_config("a.yaml").sensors[0].type == "point_cloud"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["simulate", "street", "--sensor", "dome", "-o", "a.mcap"], "only the scenario `warehouse`"),
        (["demo", "--sensor", "dome"], "only the scenario `warehouse`"),
        (["simulate", "warehouse", "-o", "a.mcap", "--save-params", "a.txt"], "must end in .yaml"),
        (["simulate", "flight", "-o", "a.mcap", "--params", "small.yaml", "--save-params", "small.yaml"], "small.yaml"),
    ],
)
def test_bad_options_are_named_and_write_nothing(run, tmp_path, words, cause):
    assert cause in run(*words, code=2).err and [path.name for path in tmp_path.iterdir()] == ["small.yaml"]


def test_a_cameras_region_holds_its_near_returns_and_nothing_behind_it():
    (frame,) = itertools.islice(warehouse.frames("camera", RNG(0), 1), 1)
    region, offsets = shapely.Polygon(frame.region), (frame.scan.points - frame.scan.origin)[:, :2]
    near = offsets[np.hypot(*offsets.T) < 6.9]
    assert shapely.contains_xy(region, *(frame.scan.origin[:2] + near).T).mean() > 0.95
    assert not shapely.contains_xy(region, *(frame.scan.origin[:2] - near).T).any()
