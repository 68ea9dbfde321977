import re

import pytest
from helpers import ROOT

from floreo_ros.authoring.formats.common import MAX_FACES, MAX_FILE_BYTES
from floreo_ros.config import load_config, reference

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_tables_of_parameters_are_current():
    page = (ROOT / "docs" / "parameters.md").read_text(encoding="utf-8")
    assert page == reference.renewed(page)
    assert f"mesh {MAX_FILE_BYTES // 2**20} MB; {MAX_FACES:,} faces" in page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_parameter_files_load(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", text):
        assert anchor in anchors(page.parent / (name or page.name))
    for example in re.findall(r"```yaml\n(.*?)```", text, re.DOTALL):
        (tmp_path / "example.yaml").write_text(example, encoding="utf-8")
        assert load_config("road", tmp_path / "example.yaml").dictionary
