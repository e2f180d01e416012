"""The files of SAS, SPSS and Stata, through pyreadstat."""

from __future__ import annotations

import io
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trunccomp._base.extras import require
from trunccomp._files.columns import Values
from trunccomp._files.request import Request, TableError, reading
from trunccomp._files.source import check_size
from trunccomp._files.typed import (
    blank_declared_missing,
    clean,
    labelled_column,
    text_column,
    to_frame,
)


class _Format(NamedTuple):
    kind: str
    signature: bytes
    function: str
    declares_missing: bool
    """Whether its codes for missing values can have labels."""
    cell_bytes: int
    """The least that a cell takes when the file is unpacked."""


_SPSS = _Format("an SPSS file", rb"\$FL[23]", "read_sav", True, 8)
# Before Stata 13 the file begins with its version, its byte order and a 1.
_STATA = _Format("a Stata file", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "read_dta", True, 1)
_SAS = _Format("a SAS file", rb"\x00{12}\xc2\xea\x81\x60\xb3\x14", "read_sas7bdat", False, 1)
_TRANSPORT = _Format("a SAS transport file", rb"HEADER RECORD\*{7}LIB", "read_xport", False, 1)
_FORMATS = (_SPSS, _STATA, _SAS, _TRANSPORT)
SIGNATURE = b"|".join(form.signature for form in _FORMATS)
_TRANSPORT_RECORD_BYTES = 80
_REMEDY = (
    "If its text is in another encoding, name that with encoding= (--encoding). "
    "Otherwise save it again, or export it as CSV."
)


def read(content: bytes, request: Request) -> pd.DataFrame:
    form = next(form for form in _FORMATS if re.match(form.signature, content))
    request.refuse_sheet(form.kind)
    if form is _TRANSPORT:
        _check_transport(content)
    parse = getattr(require("pyreadstat", "io"), form.function)
    options: dict[str, Any] = {"encoding": request.encoding}
    if form.declares_missing:
        options["user_missing"] = True
    with reading(form.kind, _REMEDY):
        _, meta = parse(io.BytesIO(content), metadataonly=True, **options)
        cells = (meta.number_rows or 0) * meta.number_columns
        check_size(cells * form.cell_bytes, "the unpacked file")
        frame, meta = parse(io.BytesIO(content), **options)
        names = [clean(name) for name in frame.columns]
        columns = [_column(frame[name], name, meta, request) for name in frame.columns]
    return to_frame(names, columns)


def _check_transport(content: bytes) -> None:
    """The format has no count of rows, so the library notices neither of these."""
    if len(content) % _TRANSPORT_RECORD_BYTES:
        raise TableError("this SAS transport file is cut short. Copy it again, in binary mode.")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise TableError(
            "this SAS transport file holds several data sets. Export the one to analyse alone."
        )


def _column(series: pd.Series[Any], stored_name: str, meta: Any, request: Request) -> Values:
    name = clean(stored_name)
    stored_type = meta.readstat_variable_types[stored_name]
    labels = meta.variable_value_labels.get(stored_name, {})
    ranges = [(span["lo"], span["hi"]) for span in meta.missing_ranges.get(stored_name, [])]
    # Stata's .a to .z arrive as letters among the numbers.
    ranges += [(tag, tag) for tag in meta.missing_user_values.get(stored_name, [])]
    values = blank_declared_missing(name, series.to_numpy(), ranges, labels, request)
    if stored_type == "string":
        texts = [value if isinstance(value, str) else None for value in values]
        labels = {clean(code): label for code, label in labels.items()}
        values = np.asarray(text_column(name, texts, request))
    elif pd.api.types.infer_dtype(values) in ("date", "datetime", "datetime64", "time"):
        return values
    elif stored_type == "float":
        # Stata's default type. Widened, its 0.1 would no longer equal an atom of 0.1.
        values = values.astype(np.float32)
    elif values.dtype == object:
        values = values.astype(np.float64)
    return labelled_column(name, values, labels, request)
