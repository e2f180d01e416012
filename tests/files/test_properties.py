"""Any table comes back as it was written, and any input gives a table or a clear error."""

import csv
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trunccomp as tc

FRAGMENTS = [
    *",;\t| \"'\n\r.-+e0159\0\x1b\ufeff\u00a0é１",
    *["\n", "\r\n", "arm", "y", "NA", "TRUE", "inf", "1,234", "1.234", "<5", "sep=", "#REF!"],
]
CELLS = st.lists(st.sampled_from(FRAGMENTS), max_size=3).map("".join)
# The "x" keeps a label from being a number, a missing value or a space at its edges.
LABELS = st.text("ab é,;|\"'=1", max_size=6).map(lambda text: f"x{text}x")
PATIENTS = st.tuples(
    LABELS,
    st.integers(-(10**15), 10**15),
    st.none() | st.floats(allow_nan=False, allow_infinity=False),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table"


def attempt(path, content, **options):
    """The table, or None after an error that names the file and is safe to print."""
    path.write_bytes(content)
    frame, messages = None, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            frame = tc.read_table(path, **options)
        except ValueError as error:
            messages.append(str(error))
    for message in messages + [str(warning.message) for warning in caught]:
        assert message.startswith(f"{path}: ")
        assert message.endswith(".")
        assert not set(message) & set("\0\x1b\r\n")
    if frame is not None:
        assert frame.columns.is_unique
        assert not frame.empty
    return frame


@settings(max_examples=150)
@given(
    patients=st.lists(PATIENTS, min_size=1, max_size=8),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    missing=st.sampled_from(["", "NA", "N/A", "NaN", "."]),
)
def test_round_trip(path, patients, separator, mark, line_end, quoting, encoding, missing):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerow(["arm", "id", "y"])
    for label, number, y in patients:
        writer.writerow([label, number, missing if y is None else f"{y:.16e}".replace(".", mark)])
    path.write_bytes(text.getvalue().encode(encoding))
    data = tc.read_table(path)
    labels, numbers, outcomes = zip(*patients, strict=True)
    assert data["arm"].tolist() == list(labels)
    assert data["id"].tolist() == list(numbers)
    np.testing.assert_array_equal(data["y"], np.array(outcomes, dtype=float))


@settings(max_examples=300)
@given(
    st.binary(max_size=60)
    | st.lists(st.sampled_from(FRAGMENTS), max_size=40).map(lambda parts: "".join(parts).encode()),
    st.sampled_from([None, None, "utf-16", "cp1251"]),
)
def test_any_bytes_give_a_table_or_a_clear_error(path, content, encoding):
    attempt(path, content, encoding=encoding)


@settings(max_examples=300)
@given(st.lists(CELLS, min_size=1, max_size=6))
def test_an_outcome_is_numbers_for_every_patient_or_an_error(path, cells):
    text = io.StringIO()
    rows = [("arm", "y"), *(("a", cell) for cell in cells)]
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    frame = attempt(path, text.getvalue().encode(), formula="y ~ .")
    if frame is not None:
        assert len(frame) == len(cells)
        assert pd.api.types.is_numeric_dtype(frame["y"])


@pytest.mark.parametrize("kind", ["xlsx", "sav", "dta", "xport", "rds"])
def test_damaged_files_give_a_table_or_a_clear_error(path, saved, kind):
    frame = pd.DataFrame({"arm": ["a", "b"], "y": [0, 1.5]})
    if kind == "rds":
        path.write_bytes(gzip.decompress((saved / "types.rds").read_bytes()))
    elif kind == "xlsx":
        with path.open("wb") as stream:
            frame.to_excel(stream, engine="openpyxl")
    else:
        getattr(pyreadstat, f"write_{kind}")(frame, str(path))
    content = path.read_bytes()
    assert attempt(path, content) is not None

    @settings(max_examples=50)
    @given(st.integers(0, len(content) - 1), st.binary(min_size=1, max_size=2), st.booleans())
    def check(position, damage, cut):
        rest = b"" if cut else content[position + len(damage) :]
        attempt(path, content[:position] + damage + rest)

    check()
