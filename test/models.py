"""Things made of prisms, written as the files that users have; and their volumes, compared with shapely."""

import numpy as np
import shapely
import trimesh

from floreo_ros.config import load_config


def box(x, y, length, width, bottom, top):
    return np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * [length / 2, width / 2] + [x, y], bottom, top


def legs(length, width, thickness, top):
    return [box(i * length / 2, j * width / 2, thickness, thickness, 0, top) for i in (-1, 1) for j in (-1, 1)]


# No turn or mirror image of the desk is the desk.
DESK = [*legs(1.2, 0.6, 0.02, 0.72), box(0, 0, 1.3, 0.7, 0.7, 0.73), box(0.4, 0.15, 0.4, 0.3, 0.3, 0.71)]
STACKER = [
    box(-0.4, 0, 0.7, 0.8, 0.05, 0.9),
    box(0, 0, 0.15, 0.6, 0.05, 1.9),
    *(box(0.6, y, 1.15, 0.16, 0.1, 0.18) for y in (-0.2, 0.2)),
]
BIN = [
    box(0, 0, 1, 0.8, 0, 0.03),
    *(box(x, 0, 0.03, 0.8, 0, 0.9) for x in (-0.485, 0.485)),
    *(box(0, y, 1, 0.03, 0, 0.9) for y in (-0.385, 0.385)),
]


def triangles(prisms):
    """(n, 3, 3), wound outwards: a closed solid for each convex prism, with nothing done about overlaps."""
    corners = [[(x, y, z) for x, y in outline for z in heights] for outline, *heights in prisms]
    return np.concatenate([trimesh.convex.convex_hull(each).triangles for each in corners])


def mesh(faces):
    return trimesh.Trimesh(faces.reshape(-1, 3), np.arange(faces.size // 3).reshape(-1, 3), process=False)


def collada(faces, asset):
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1"><asset>{asset}</asset>
<library_geometries><geometry id="g"><mesh><source id="p">
<float_array id="a" count="{faces.size}">{" ".join(map(str, (faces / 2).ravel()))}</float_array>
<technique_common><accessor source="#a" count="{faces.size // 3}" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="{len(faces)}" material="m"><input semantic="VERTEX" source="#v" offset="0"/>
<vcount>{"3 " * len(faces)}</vcount><p>{" ".join(map(str, range(faces.size // 3)))}</p></polylist>
</mesh></geometry></library_geometries><library_visual_scenes><visual_scene id="s"><node><scale>2 2 2</scale>
<instance_geometry url="#g"><bind_material><technique_common><instance_material symbol="m" target="#gone"/>
</technique_common></bind_material></instance_geometry></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


def importer(run, tmp_path):
    """A fixture that writes a file, imports it, and returns the parts and what was said; or else the error."""

    def call(name, content, *options, code=0):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, np.ndarray):
            mesh(content).export(path)
        elif content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "out.yaml").write_text("precious")
        said = run(
            "dictionary", "import", name, "--name", "thing", *options, "--force", "-o", "out.yaml", code=code
        ).err
        if code:
            assert name in said and (tmp_path / "out.yaml").read_text() == "precious"
            return said
        return prisms_in(tmp_path / "out.yaml"), said

    return call


def prisms_in(path):
    entry = load_config(path).dictionary[-1]
    return [(np.reshape(part.vertices, (-1, 2)), part.bottom, part.top) for part in entry.parts]


def section(prisms, height):
    return shapely.union_all([shapely.Polygon(outline) for outline, low, high in prisms if low <= height < high])


def volume_iou(first, second):
    levels = np.unique([height for _, *heights in (*first, *second) for height in heights])
    pairs = [(section(first, z), section(second, z)) for z in (levels[1:] + levels[:-1]) / 2]
    shared, either = np.diff(levels) @ [(a.intersection(b).area, a.union(b).area) for a, b in pairs]
    return shared / either


def section_iou(first, second, height):
    a, b = section(first, height), section(second, height)
    return a.intersection(b).area / a.union(b).area
