"""A finding in words: the verdict, what spoke for and against, and what to change."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from ..core import TrackedObject
from ..core.geometry import Array, as_complex, contains, wrap
from ..core.sensing.occupancy import are_mapped
from ..core.settings import UNKNOWN, ClassSettings
from ..core.shapes.parts import height_of, parts_of
from ..core.shapes.shape import Shape
from .inquiry import Finding

_WORTH_SAYING, _WORTH_CHANGING = 0.3, 2.0  # Log odds.
_FEW_RETURNS = 15
_ABOVE_NOISE = 2.0  # Standard deviations: a return so far above the floor may be a low thing's.
_MEANINGS = {  # Where a term speaks for a class, and where against.
    "planes": ("its faces and edges lie where the class's do", ""),
    "edges": ("rays pass just beyond its edges", ""),
    "relief": ("its returns follow its faces", ""),
    "detail": ("it has enough returns", ""),
    "height": ("it is as high as the class", "it is not as high as the class, or does not reach down as far"),
    "fill": (
        "rays pass between what is in its open parts",
        "its open parts stop more or fewer rays than their `opacity`",
    ),
    "refuted": ("", "rays go through its parts, or end where it has none"),
    "askew": ("", "its faces lie off the class's, or go on past their ends"),
    "misfit": ("", "returns within its outline lie on no part"),
    "size": ("it is of the class's size", "its returns are not of the class's size"),
    "surroundings": ("it stands in a row with others that are named", "it runs on into other things"),
    "standing": ("", "it has never been seen to move"),
}


def explained(finding: Finding, entry: ClassSettings, place: complex) -> list[str]:
    """Lines of plain text."""
    there = published_at(finding, entry.name, place)
    lines = [_verdict(finding, entry, there)]
    if finding.returns:
        lines += [_pose(finding, entry), _rays(finding), *_reasons(finding)]
    return [*lines, "What to change:", *(f"  {advice}" for advice in _advice(finding, entry, place, there))]


def published_at(finding: Finding, name: str, place: complex) -> TrackedObject | None:
    """The object that covers the place, or the pose that was found. One of that class comes first."""
    spots = np.array([place, finding.candidate.position[0] + finding.cloud.position]).view(float).reshape(-1, 2)
    covering = [each for each in finding.published if contains(np.asarray(each.polygon), spots).any()]
    return min(covering, key=lambda each: (each.label != name, each.label == UNKNOWN), default=None)


def floor_returns(finding: Finding) -> Array:
    """Which of the scan's rays ended on what was taken for the floor."""
    cloud = finding.cloud
    floor = np.full(len(cloud.image.rays), cloud.shows_floor)
    floor[cloud.standing.ray] = False
    return floor & (heights(finding) < cloud.standing.height.min(initial=0) + 0.25)


def heights(finding: Finding) -> Array:
    """Of the ends of the scan's rays above the floor; for a planar scanner, its own."""
    cloud = finding.cloud
    if cloud.plane is not None:
        return np.full(len(cloud.image.rays), cloud.plane.height)
    return cloud.floor.heights(cloud.image.rays, cloud.image.spot)


def _verdict(finding: Finding, entry: ClassSettings, there: TrackedObject | None) -> str:
    when = f"At {finding.time:.1f} s, in the scan of sensor '{finding.cloud.returns.sensor.name}'"
    if there is not None and there.label == entry.name:
        return f"{when}, it is named '{entry.name}': object {there.id}, at {there.classes[entry.name]:.2f}."
    other = (
        "" if there is None else f" Object {there.id} there is '{there.label}', at {there.classes[there.label]:.2f}."
    )
    return f"{when}, nothing there is named '{entry.name}'.{other}"


def _pose(finding: Finding, entry: ClassSettings) -> str:
    place, heading = finding.candidate.position[0] + finding.cloud.position, finding.candidate.pose[0, 2]
    looks = "its looks so far" if finding.followed else "this scan alone"
    return (
        f"The best pose is x = {place.real:.2f}, y = {place.imag:.2f}, {round(np.degrees(wrap(heading)))}°, "
        f"with {finding.returns} returns. From {looks}, its log odds against scenery are {finding.odds:+.1f} "
        f"({expit(finding.odds):.2f})."
    )


def _rays(finding: Finding) -> str:
    faces = finding.faces
    agree, through, hidden = map(np.count_nonzero, (faces.ended, faces.passed, faces.hidden))
    return f"Of the rays to its faces, {agree} agree, {through} pass through, and {hidden} are hidden."


def _reasons(finding: Finding) -> list[str]:
    told = sorted(((finding.weighted[name], name) for name in _MEANINGS), key=lambda each: -abs(each[0]))
    lines = []
    for title, sign in (("For:", 1), ("Against:", -1)):
        worth = [(value, name) for value, name in told if sign * value >= _WORTH_SAYING]
        lines += [title, *(f"  {value:+5.1f}  {_MEANINGS[name][sign < 0]} ({name})" for value, name in worth)]
    rest = finding.odds - sum(value for value, _ in told if abs(value) >= _WORTH_SAYING)
    return [*lines, f"  {rest:+5.1f}  most things are scenery (the priors, and all that is left)"]


def _advice(finding: Finding, entry: ClassSettings, place: complex, there: TrackedObject | None) -> list[str]:
    key = f"dictionary.{entry.name}"
    if there is not None and there.label == entry.name:
        return [f"If it is no such thing: draw the parts that tell it apart, or lower {key}.prior."]
    advice = _of_view(finding, entry, place)
    if finding.returns and finding.odds > 0:
        advice.append(
            f"It fits, but '{there.label}' fits better: draw the parts that tell the two apart."
            if there is not None and there.label != UNKNOWN
            else "It fits, but no search has found this pose yet, or another fits as well. Show it from another side."
        )
    elif finding.returns:
        advice += _of_terms(finding, entry, key)
    return advice or [f"Too little of it shows to tell it from scenery. Drive round it, or raise {key}.prior."]


def _of_view(finding: Finding, entry: ClassSettings, place: complex) -> list[str]:
    cloud, sensor, rays = finding.cloud, finding.cloud.returns.sensor, finding.cloud.image.rays
    radius, distance = Shape(np.reshape(entry.vertices, (-1, 2))).radius, abs(place - cloud.position)
    if cloud.plane is not None and not finding.weighted:
        lowest = min(part.bottom for part in parts_of(entry))
        return [
            f"The scanner, at {cloud.plane.height:.3g} m, meets none of its parts, which reach from {lowest:.3g} to "
            f"{height_of(entry):.3g} m. Mount it so that it does, or mend sensors.{sensor.name}.height."
        ]
    near = np.abs(as_complex(np.column_stack([rays.x, rays.y])) + cloud.position - place) < radius
    there = cloud.standing.place[np.abs(cloud.standing.place + cloud.position - place) < radius]
    if 2 * np.count_nonzero(are_mapped(cloud.returns.maps, there, cloud.position, cloud.link / 2)) > len(there):
        return ["Most returns there lie on occupied cells of the map, and are scenery. Erase the thing from the map."]
    lost = np.count_nonzero(near & floor_returns(finding) & (heights(finding) > _ABOVE_NOISE * sensor.sigma))
    if lost > max(finding.returns, _FEW_RETURNS):
        return [f"{lost} returns there lie above the floor, and were taken for it: lower lidar.ground_clearance."]
    if sensor.max_range and distance > sensor.max_range:
        return [f"The place is {distance:.1f} m off, past sensors.{sensor.name}.max_range."]
    if not finding.returns:
        return ["No return stands there. Check --at against the tracking frame, and that the sensor sees the place."]
    return [f"It has few returns at {distance:.1f} m: come closer."] * (finding.returns < _FEW_RETURNS)


def _of_terms(finding: Finding, entry: ClassSettings, key: str) -> list[str]:
    length, width = np.ptp(np.reshape(entry.vertices, (-1, 2)), axis=0) * finding.candidate.pose[0, 3:]
    sensor = finding.cloud.returns.sensor.name
    cures = {
        "refuted": f"Compare the red rays with its parts: mend the drawing, or lower the parts' opacity. {key}.solid "
        "does that for an outline.",
        "misfit": f"Draw the parts that are missing, or raise {key}.roughness or sensors.{sensor}.noise_std.",
        "askew": f"Measure it again and mend the drawing, or raise {key}.roughness.",
        "size": f"The fit makes it {length:.2f} x {width:.2f} m. Mend its size, or raise {key}.length_spread.",
        "height": f"The class is {height_of(entry):.2f} m high. Mend that, or raise {key}.height_spread.",
        "standing": "It is named more readily once it moves."
        + " To a laser, a person who stands is two posts." * (entry.motion == "walking" and finding.cloud.planar),
    }
    against = sorted((finding.weighted[name], name) for name in cures if finding.weighted[name] < -_WORTH_CHANGING)
    return [cures[name] for _, name in against]
