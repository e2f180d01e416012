"""The entry point: fetch a file's bytes, tell its format from them, and hand them to its reader."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from trunccomp._base.text.wording import printable
from trunccomp._files.request import Request, TableError

if TYPE_CHECKING:
    import pandas as pd


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: Iterable[str | float] | None = None,
    formula: str | None = None,
    columns: Iterable[str] = (),
    keep: Callable[[pd.DataFrame], Any] | None = None,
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
        Which of several sheets or R data frames to read, by name or by position from 0.
    encoding : str, optional
        The text's encoding, such as ``"cp1251"``. By default it is the one that the file marks,
        else UTF-8, else (with a warning) Windows-1252.
    sep, decimal : str, optional
        The character between cells, and the decimal mark (``"."`` or ``","``, which leaves the
        other to group thousands). By default both are told from the content.
    header : int, optional
        The row of the columns' names, counted from 1 as a spreadsheet does.
    missing : list of str and numbers, optional
        The texts and codes that mean missing, besides a blank. By default they are NA, N/A, NaN,
        ``.`` and the like in text and workbooks, and none in formats with a marker of their own.
    formula : str, optional
        The formula that will be fitted. Its outcome must then hold numbers.
    columns : list of str, optional
        Other columns that will be used. Given these or `formula`, no other column causes an error
        or a warning: one that cannot be read is left out.
    keep : callable, optional
        Given the table, it tells which rows to keep, as ``lambda d: d["visit"] == 3`` does. What
        the other rows hold, such as "Not done" in the outcome, then has no effect.

    Returns
    -------
    pandas.DataFrame
        Numbers are exact to the last digit, text is trimmed, and a column whose values all have
        labels is categorical. ``attrs["codes"][column]`` maps value labels to their codes, and
        ``attrs["labels"][column]`` is the variable's label, where the file has them.

    Raises
    ------
    ValueError
        If the file is ambiguous, malformed or too large. It names the place and the remedy.
    ImportError
        If the format's library is not installed.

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
    ...     _ = path.write_text("region;days\nNA;12,5\nEU ;-99\n")
    ...     data = tc.read_table(path, missing=[-99])
    >>> data
      region  days
    0     NA  12.5
    1     EU   NaN
    """
    from trunccomp._files import delimited, file_bytes, r_data, sas_spss_stata, workbook

    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's name or a Path, not {type(path).__name__}. "
            "Save the data to a file and pass its name."
        )
    request = Request(sheet, encoding, sep, decimal, header, missing, formula, columns, keep)
    name = "Standard input" if path == "-" else printable(os.fsdecode(path))
    try:
        content = file_bytes.load(path)
        # Go by the content: standard input has no extension, and many an ".xls" is really text.
        readers = (workbook, r_data, sas_spss_stata, delimited)
        reader = next(module for module in readers if re.match(module.SIGNATURE, content))
        frame: pd.DataFrame = reader.read(content, request)
    except TableError as error:
        raise ValueError(f"{name}: {error}") from error.__cause__
    except MemoryError:
        raise ValueError(
            f"{name}: the table does not fit in memory. Save only the columns that you need."
        ) from None
    for note in request.notes:
        warnings.warn(f"{name}: {note}", UserWarning, stacklevel=2)
    return frame
