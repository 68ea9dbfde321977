"""STEP, which OpenCascade reads and cuts into triangles."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.geometry import Array
from . import worker
from .common import UNITS, Model, any_text, check_faces, library, parsing

SUFFIXES = (".step", ".stp")
MAX_BYTES = 128 * 2**20
BUDGET = worker.Budget("reading it", 600, 4, "leave its inner parts out, or export it as STL")
_DEFLECTION = 2e-4  # Of the model's diagonal: how far a triangle may lie from its surface.
_SLIVER = 1e-5  # Of the diagonal's square. Smaller faces often give no triangle, and are not missed.
_ANGLE = 0.5  # rad, between neighbouring triangles.
# Exporters get colours, names and authors wrong, which does no harm. These faults of these entities lose a shape.
_SHAPING = re.compile(r"StepGeom_|StepShape_|StepRepr_(NextAssembly|ItemDefined|MappedItem|\w*RepresentationRel)")
_LOSING = re.compile(r"unresolved|illegal type|Count of Parameters|not an Entity|not a Real")


def step(path: Path) -> Model:
    text = any_text(path, MAX_BYTES)
    if "ISO-10303-21" not in text[:4096]:
        raise ValueError("is not a readable STEP file: it does not start with 'ISO-10303-21'")
    if "END-ISO-10303-21" not in text:
        raise ValueError("is cut off: it does not end with 'END-ISO-10303-21'")
    if other := re.search(r"(?i)DOCUMENT_FILE\s*\(\s*'([^']{0,1000}\.ste?p)'", text):
        raise ValueError(f"keeps its parts in other files, such as {other[1]}; export the assembly as one file")
    if re.search(r"CARTESIAN_POINT\s*\(\s*'[^']{0,1000}'\s*,\s*\((?:[^,()]*,){3}", text):
        raise ValueError("a point has more than three coordinates; export it with decimal points")
    values = np.frombuffer(worker.run(BUDGET, _tessellate, text.encode()))
    unit, faults = values[:2].tolist()
    remark = f"Warning: {faults:.0f} of its faces or edges are faulty and left out; look at `floreo dictionary show`"
    return Model(values[2:].reshape(-1, 3, 3), unit or None, remarks=[remark] * bool(faults))


def _tessellate(data: bytes) -> bytes:
    """Only for a worker. Gives the file's unit in metres, or zero; the count of faults; the corners in that unit."""
    occ = library("OCP", extra="step")
    with parsing("STEP file"):
        reader = _read(occ, data)
        unit, shape = _unit(occ, reader), reader.OneShape()
        faces = list(_faces(occ, shape))
    if not faces:
        raise ValueError("has no faces; export its solids or surfaces")
    with parsing("STEP file"):
        bounds = occ.Bnd.Bnd_Box()
        for face in faces:
            occ.BRepBndLib.BRepBndLib.Add_s(face, bounds)
        occ.BRepMesh.BRepMesh_IncrementalMesh(shape, _DEFLECTION * bounds.SquareExtent() ** 0.5, False, _ANGLE, False)
        pairs = [(face, occ.BRep.BRep_Tool.Triangulation_s(face, occ.TopLoc.TopLoc_Location())) for face in faces]
    check_faces(sum(each.NbTriangles() for _, each in pairs if each is not None))
    faults = sum(each is None and _area(occ, face) > _SLIVER * bounds.SquareExtent() for face, each in pairs)
    faults += len(dict(_failures(reader.WS().TransferReader().TransientProcess().CheckList(True))))
    millimetres = np.concatenate([np.empty((0, 3, 3)), *(_triangles(occ, *pair) for pair in pairs if pair[1])])
    if not len(millimetres):
        raise ValueError("none of its faces can be cut into triangles")
    return np.append([unit, faults], millimetres * (UNITS["mm"] / unit if unit else 1.0)).tobytes()


def _read(occ: Any, data: bytes) -> Any:
    """The library goes on past a faulty entity, and leaves out what hangs on it."""
    reader = occ.STEPControl.STEPControl_Reader()
    if reader.ReadStream("model", io.BytesIO(data)) != occ.IFSelect.IFSelect_RetDone:
        raise ValueError("its syntax is broken")
    if found := re.search(r"(?i)(line \d+): incorrect syntax", _texts(reader.StepModel().GlobalCheck(True))):
        raise ValueError(f"its syntax is broken at {found[1].lower()}")
    for number, failure in _failures(reader.WS().ModelCheckList(False)):
        kind = reader.StepModel().Value(number).DynamicType().Name()
        if _SHAPING.match(kind) and _LOSING.search(failure):
            raise ValueError(f"a {kind.partition('_')[2]} is faulty: {failure}")
    reader.TransferRoots()
    return reader


def _failures(checks: Any) -> Iterator[tuple[int, str]]:
    """The number of each entity that has any, and their text."""
    checks.Start()
    while checks.More():
        if checks.Number() > 0 and checks.Value().HasFailed():
            yield checks.Number(), _texts(checks.Value())
        checks.Next()


def _texts(check: Any) -> str:
    return "; ".join(check.CFail(i).strip() for i in range(1, check.NbFails() + 1))


def _unit(occ: Any, reader: Any) -> float:
    """Of the first geometry that states one, in metres; or zero. The library has put all lengths into millimetres."""
    model = reader.StepModel()
    for number in range(1, model.NbEntities() + 1):
        entity = model.Value(number)
        if hasattr(entity, "GlobalUnitAssignedContext"):
            context = occ.STEPConstruct.STEPConstruct_UnitContext()
            context.ComputeFactors(entity.GlobalUnitAssignedContext(), occ.StepData.StepData_Factors())
            if context.LengthDone():
                return context.LengthFactor() * UNITS["mm"]
    return 0.0


def _faces(occ: Any, shape: Any) -> Iterator[Any]:
    """Those of each instance of a part, in its place."""
    explorer, count = occ.TopExp.TopExp_Explorer(shape, occ.TopAbs.TopAbs_FACE), 0
    while explorer.More():
        check_faces(count := count + 1)
        yield occ.TopoDS.TopoDS.Face(explorer.Current())
        explorer.Next()


def _area(occ: Any, face: Any) -> float:
    measured = occ.GProp.GProp_GProps()
    occ.BRepGProp.BRepGProp.SurfaceProperties_s(face, measured)
    return abs(measured.Mass())


def _triangles(occ: Any, face: Any, mesh: Any) -> Array:
    """(n, 3, 3), wound outwards."""
    placement = face.Location().Transformation()
    nodes = np.array([mesh.Node(i).Transformed(placement).Coord() for i in range(1, mesh.NbNodes() + 1)])
    corners = np.array([mesh.Triangle(i).Get() for i in range(1, mesh.NbTriangles() + 1)], dtype=int).reshape(-1, 3) - 1
    return nodes.reshape(-1, 3)[corners[:, ::-1] if face.Orientation() == occ.TopAbs.TopAbs_REVERSED else corners]
