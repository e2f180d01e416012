"""The entry points: fetch a file's bytes, tell its format from them, and hand them to a reader."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from trunccomp._base.wording import printable
from trunccomp._files.request import Request, TableError, fold

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read a trial's data from a file, as it was saved.

    Delimited text needs nothing else. Excel and OpenDocument workbooks and the files of SAS
    (sas7bdat, xpt), SPSS, Stata and R (rds, RData) need the extra ``io``. The format is told from
    the content, which may be compressed with gzip, bzip2 or xz.

    Parameters
    ----------
    path : str or path-like
        The file, of at most 1 GiB when unpacked. ``"-"`` is standard input.
    sheet : str or int, optional
        The workbook's sheet or the R file's data frame, by name or by position from 0. Needed
        where there are several.
    encoding : str, optional
        The text's encoding, such as ``"cp1251"``. By default it is the one that the file marks,
        else UTF-8, else (with a warning) Windows-1252.

    Returns
    -------
    pandas.DataFrame
        Numbers are exact to the last digit, text is trimmed, and a column whose values all have
        labels is categorical, with the labels' codes in ``attrs["codes"][column]``. A blank, NA,
        N/A, NaN or ``.`` is a missing value; "None" is text.

    Raises
    ------
    ValueError
        If the file is ambiguous, malformed or too large. The message names the place and the
        remedy.
    ImportError
        If the format's library is not installed.
    OSError
        If the file cannot be opened.

    Warns
    -----
    UserWarning
        For each assumption made, such as that the first row is a title.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import trunccomp as tc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("arm;days\nNone;12,5\nSteroid ;NA\n")
    ...     data = tc.read_table(path)
    >>> data
           arm  days
    0     None  12.5
    1  Steroid   NaN
    """
    return _read(path, Request(sheet, encoding))


def read_for_analysis(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    numeric: Sequence[str] = (),
    mentions: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a table like `read_table`, knowing what it is for.

    The columns named in `numeric` must hold numbers, so anything else there is an error that
    names the file's row. If `mentions` is given (the formula and any other column names), doubtful
    cells matter only in the columns that occur in it.
    """
    needed = None if mentions is None else fold(" ".join([*mentions, *numeric]))
    return _read(path, Request(sheet, encoding, frozenset(map(fold, numeric)), needed))


def _read(path: str | os.PathLike[str], request: Request) -> pd.DataFrame:
    from trunccomp._files.source import load

    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's name or a Path, not {type(path).__name__}. "
            "Save the data to a file and pass its name."
        )
    name = "Standard input" if path == "-" else printable(os.fsdecode(path))
    try:
        content = load(path)
        frame = _reader_for(content)(content, request)
    except TableError as error:
        raise ValueError(f"{name}: {error}") from error.__cause__
    except MemoryError:
        raise ValueError(
            f"{name}: the table does not fit in memory. Save only the columns that you need."
        ) from None
    if request.codes:
        frame.attrs["codes"] = request.codes
    for note in request.notes:
        warnings.warn(f"{name}: {note}", UserWarning, stacklevel=3)
    return frame


def _reader_for(content: bytes) -> Callable[[bytes, Request], pd.DataFrame]:
    """Go by the content: standard input has no extension, and many an ".xls" is really text."""
    from trunccomp._files import delimited, r, statistical, workbook

    for signature, reader in (
        (workbook.SIGNATURE, workbook.read),
        (r.SIGNATURE, r.read),
        (statistical.SIGNATURE, statistical.read),
    ):
        if re.match(signature, content, re.DOTALL):
            return reader
    return delimited.read
