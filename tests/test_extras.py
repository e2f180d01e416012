import json.decoder
import shutil
import sys

import pytest

from trunccomp._base.extras import require


@pytest.fixture(autouse=True)
def without_uv(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)


def test_the_module_itself_is_returned():
    assert require("json.decoder", "io") is json.decoder


def test_the_command_names_the_library_and_this_python(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    monkeypatch.setattr(sys, "executable", "/my env/bin/python")
    with pytest.raises(ImportError, match="extra 'io'") as raised:
        require("python_calamine", "io")
    command = str(raised.value).rpartition(": ")[2].replace('"', "'")
    assert command == "'/my env/bin/python' -m pip install python-calamine"


def test_an_environment_without_pip_gets_the_command_of_uv(monkeypatch):
    monkeypatch.setitem(sys.modules, "pip", None)
    monkeypatch.setattr(shutil, "which", lambda name: name)
    with pytest.raises(ImportError, match="uv pip install absent-library --python "):
        require("absent_library.part", "plot")


def test_a_broken_library_keeps_its_own_error(tmp_path, monkeypatch):
    (tmp_path / "broken_library.py").write_text("import its_absent_dependency")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="No module named 'its_absent_dependency'"):
        require("broken_library", "plot")
