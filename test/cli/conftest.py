import json
from types import SimpleNamespace

import pytest
from helpers import SMALL
from recordings import drive, write_bag

from floreo_ros.cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command line in this process, in an empty folder that holds small.yaml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.yaml").write_text(json.dumps({"/**": {"ros__parameters": SMALL}}))

    def call(*words, code=0):
        try:
            returned = main([str(word) for word in words])
        except SystemExit as stop:
            returned = stop.code
        out, err = capsys.readouterr()
        assert returned == code, err
        return SimpleNamespace(out=out, err=err)

    return call


@pytest.fixture
def bag(tmp_path):
    return write_bag(tmp_path / "drive.mcap", drive())
