"""Arguments, standard input, the size limit and missing libraries."""

import gzip
import io
import sys

import pytest

import trunccomp as tc
from trunccomp._files import file_bytes

CONTENT = b"arm,days\n" + b"a,1\n" * 100


def pipe(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


def test_standard_input_is_read_as_bytes(monkeypatch):
    pipe(monkeypatch, "arm;days\nKøge;1,5\n".encode("utf-16"))
    assert tc.read_table("-").to_dict("list") == {"arm": ["Køge"], "days": [1.5]}


def test_standard_input_may_be_any_format(monkeypatch, saved):
    pipe(monkeypatch, (saved / "trial.rds").read_bytes())
    assert tc.read_table("-")["days"].tolist() == [0, 0.1, 1 / 3, 28]


def test_a_terminal_is_not_waited_for(monkeypatch):
    pipe(monkeypatch, b"")
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    with pytest.raises(ValueError, match="Standard input: nothing is piped in"):
        tc.read_table("-")


def test_a_file_over_the_limit_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "sparse.csv"
    with path.open("wb") as stream:
        stream.truncate(2**30 + 1)
    monkeypatch.delattr(file_bytes, "_drain")
    with pytest.raises(ValueError, match="the file is over the limit of 1 GiB"):
        tc.read_table(path)


def test_streams_are_limited_too(read, monkeypatch):
    monkeypatch.setattr(file_bytes, "MAX_BYTES", len(CONTENT))
    assert len(read(CONTENT)) == len(read(gzip.compress(CONTENT))) == 100
    with pytest.raises(ValueError, match="the unpacked file is over the limit"):
        read(gzip.compress(CONTENT + b"\n"))
    pipe(monkeypatch, CONTENT + b"\n")
    with pytest.raises(ValueError, match="the input is over the limit"):
        tc.read_table("-")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"encoding": "klingon"}, ValueError, "Unknown encoding 'klingon'"),
        ({"encoding": "hex"}, ValueError, "Unknown encoding 'hex'"),
        ({"encoding": 1252}, TypeError, "encoding must be"),
        ({"sep": ";;"}, ValueError, "Unknown sep ';;'. Use one character"),
        ({"sep": '"'}, ValueError, "Unknown sep"),
        ({"decimal": "'"}, ValueError, "Unknown decimal"),
        ({"header": 0}, ValueError, "counts rows from 1"),
        ({"header": True}, TypeError, "whole number"),
        ({"missing": [None]}, TypeError, "missing must be a list of texts and numbers"),
        ({"missing": {"days": -99}}, TypeError, "missing must be a list"),
        ({"columns": [0]}, TypeError, "columns must be a list of names"),
        ({"keep": {"arm": "a"}}, TypeError, "keep must be a function"),
        ({"formula": 1}, TypeError, "formula must be text"),
        ({"sheet": 1.5}, TypeError, "sheet must be"),
        ({"sheet": "Data"}, ValueError, "a text file, which takes no sheet="),
    ],
)
def test_bad_options(read, options, error, message):
    with pytest.raises(error, match=message):
        read(CONTENT, **options)


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        tc.read_table(tmp_path / "absent.csv")
    with pytest.raises(TypeError, match="path must be"):
        tc.read_table(0)


@pytest.mark.parametrize(
    ("module", "content"),
    [
        ("python_calamine", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
        ("pyreadstat", b"$FL2"),
        ("rdata.parser", b"RDX3\n"),
    ],
)
def test_a_missing_library_gives_the_install_command(read, monkeypatch, module, content):
    monkeypatch.setitem(sys.modules, module, None)
    assert len(read(CONTENT)) == 100
    with pytest.raises(ImportError, match=r"extra 'io'.*pip install"):
        read(content)


def test_a_pyreadstat_that_reads_deleted_rows_is_refused(saved, monkeypatch):
    monkeypatch.setattr("pyreadstat.__version__", "1.3.5")
    with pytest.raises(ImportError, match=r"pyreadstat 1\.3\.6 or later.*--upgrade pyreadstat"):
        tc.read_table(saved / "trial.sas7bdat.xz")
    monkeypatch.setattr("pyreadstat.__version__", "1.3.10")
    assert len(tc.read_table(saved / "trial.sas7bdat.xz")) == 4
