"""STEP files that are written here from the standard's entities, and an assembly that OpenCascade writes."""

import os
import re
import sys

import numpy as np
import pytest
import shapely
from models import DESK, box, importer, triangles, volume_iou

from floreo_ros.authoring.formats import step, worker

imported = pytest.fixture(importer, name="imported")
MILLIMETRE = "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))"
METRE = "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT($,.METRE.))"
INCH = "(CONVERSION_BASED_UNIT('INCH',#3) LENGTH_UNIT() NAMED_UNIT(#4))"


def faceted(prisms, unit=MILLIMETRE, metres=0.001):
    entities = [unit, MILLIMETRE, "LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#2)"]
    entities.append("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")

    def add(text):
        entities.append(text)
        return f"#{len(entities)}"

    def vector(kind, values):
        return add("{}('',({:.6f},{:.6f},{:.6f}))".format(kind, *values))

    def face(corners):
        points = [vector("CARTESIAN_POINT", corner) for corner in corners]
        normal = np.cross(*(corners[1:] - corners[0]))
        axes = add(f"AXIS2_PLACEMENT_3D('',{points[0]},{vector('DIRECTION', normal / np.linalg.norm(normal))},$)")
        loop, plane = add(f"POLY_LOOP('',({','.join(points)}))"), add(f"PLANE('',{axes})")
        bound = add(f"FACE_OUTER_BOUND('',{loop},.T.)")
        return add(f"FACE_SURFACE('',({bound}),{plane},.T.)")

    shells = [add(f"CLOSED_SHELL('',({','.join(map(face, triangles([each]) / metres))}))") for each in prisms]
    solids = [add(f"FACETED_BREP('',{shell})") for shell in shells]
    radian = add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))")
    units = f"GLOBAL_UNIT_ASSIGNED_CONTEXT((#1,{radian}))"
    context = add(f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) {units} REPRESENTATION_CONTEXT('',''))")
    shape = add(f"FACETED_BREP_SHAPE_REPRESENTATION('',({','.join(solids)}),{context})")
    field = add("APPLICATION_CONTEXT('design')")
    kind, stage = (
        add(f"PRODUCT_CONTEXT('',{field},'mechanical')"),
        add(f"PRODUCT_DEFINITION_CONTEXT('',{field},'design')"),
    )
    product = add(f"PRODUCT('a','Tür','',({kind}))")
    version = add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
    definition = add(f"PRODUCT_DEFINITION('design','',{version},{stage})")
    aspect = add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
    add(f"SHAPE_DEFINITION_REPRESENTATION({aspect},{shape})")
    head = "FILE_DESCRIPTION((''),'2;1');\nFILE_NAME('','',(''),(''),'','','');\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));"
    data = "".join(f"#{number}={text};\n" for number, text in enumerate(entities, start=1))
    return f"ISO-10303-21;\nHEADER;\n{head}\nENDSEC;\nDATA;\n{data}ENDSEC;\nEND-ISO-10303-21;\n"


TEXT = faceted(DESK)
FILES = {
    "millimetres": (TEXT.replace("\n", "\r\n").encode("cp1252"), [], "a millimetre, as the file has it"),
    "inches": (faceted(DESK, INCH, 0.0254).encode("utf-8-sig"), [], "as in, as the file has it"),
    "a faulty colour": (TEXT.replace("DATA;", "DATA;\n#9999=STYLED_ITEM('a',$,#77777);"), [], ""),
    "a wrong unit, mended": (faceted(DESK, METRE, 0.01), ["--unit", "cm"], ""),
}


@pytest.mark.parametrize("case", FILES)
def test_units(imported, case):
    content, options, words = FILES[case]
    parts, said = imported("a.STP", content, *options)
    assert volume_iou(parts, DESK) > 0.99 and words in said and "Warning" not in said


def test_an_assembly_of_curved_parts(imported):
    occ = pytest.importorskip("OCP")
    whole, builder = occ.TopoDS.TopoDS_Compound(), occ.BRep.BRep_Builder()
    builder.MakeCompound(whole)
    post = occ.BRepPrimAPI.BRepPrimAPI_MakeCylinder(100, 500).Shape()
    beam = occ.BRepPrimAPI.BRepPrimAPI_MakeBox(200, 1000, 50).Shape()
    for part, turn, shift in ((post, 0, (0, 0, 0)), (post, 1, (800, 100, 0)), (beam, -np.pi / 2, (-100, 150, 500))):
        motion = occ.gp.gp_Trsf()
        motion.SetRotation(occ.gp.gp.OZ_s(), turn)
        motion.SetTranslationPart(occ.gp.gp_Vec(*shift))
        builder.Add(whole, part.Moved(occ.TopLoc.TopLoc_Location(motion)))
    writer = occ.STEPControl.STEPControl_Writer()
    writer.Transfer(whole, occ.STEPControl.STEPControl_AsIs)
    writer.Write("a.step")
    posts = [(shapely.Point(centre).buffer(0.1).exterior.coords, 0, 0.5) for centre in ((0, 0), (0.8, 0.1))]
    assert volume_iou(imported("a.step", None)[0], [*posts, box(0.4, 0.05, 1, 0.2, 0.5, 0.55)]) > 0.97


def test_a_face_that_is_lost_is_told(imported):
    text = re.sub(r"=PLANE\('',#\d+\)", "=SURFACE('')", TEXT, count=1)
    parts, said = imported("a.step", text)
    assert "Warning: 1 of its faces" in said and volume_iou(parts, DESK) > 0.98


def without(text, kind):
    line = next(line for line in text.splitlines(keepends=True) if f"={kind}(" in line)
    return text.replace(line, "")


BROKEN = {
    "does not start with": "solid a",
    "is cut off": TEXT[:5000],
    "other files, such as leg.stp": TEXT.replace("DATA;", "DATA;\n#9999=DOCUMENT_FILE('leg.stp','',$,#1,'',$);"),
    "has no faces": faceted([]),
    "FacetedBrep is faulty": without(TEXT, "CLOSED_SHELL"),
    "Axis2Placement3d is faulty": without(TEXT, "CARTESIAN_POINT"),
    "syntax is broken at line 121": TEXT.replace("=CLOSED_SHELL('',(", "=CLOSED_SHELL('',((", 1),
    "decimal points": TEXT.replace(".000000,", ",5,", 1),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_step(imported, cause):
    assert cause in imported("a.step", BROKEN[cause], code=2)


def test_a_file_past_the_limit(imported, tmp_path):
    (tmp_path / "a.step").touch()
    os.truncate(tmp_path / "a.step", step.MAX_BYTES + 1)
    assert "limit of 128 MB" in imported("a.step", None, code=2)


def test_a_crash_of_the_library_is_an_error():
    with pytest.raises(ValueError, match="reading it failed: Abort"):
        worker.run(step.BUDGET, os.abort)


def test_a_missing_library_names_the_extra(imported, tmp_path, monkeypatch):
    (tmp_path / "OCP.py").write_text("raise ImportError(name='OCP')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    assert '"[step]"' in imported("a.step", TEXT, code=2)
