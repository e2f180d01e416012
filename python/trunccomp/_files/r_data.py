"""R's rds and RData files, through rdata's parser.

Its converter is not used: that would convert a workspace's every function and model, merge
duplicated column names, and lose haven's labels and bit64's integers.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from trunccomp._base.extras import require
from trunccomp._base.text.wording import quote
from trunccomp._files.cells import Values
from trunccomp._files.columns import assemble
from trunccomp._files.encoding import clean, remedy
from trunccomp._files.r_sequences import constructors
from trunccomp._files.request import Request, TableError, reading
from trunccomp._files.typed_columns import blank_declared_missing, labelled_column, text_column

_WORKSPACE = b"RD"
# These are the first bytes of a workspace, and of a single object in binary or in ASCII.
SIGNATURE = rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"
# The bits by which R marks a string's encoding.
_ENCODINGS = {1 << 2: "cp1252", 1 << 3: "utf-8", 1 << 6: "ascii"}
_MICROSECONDS = {"Date": 86_400e6, "POSIXct": 1e6}


def read(content: bytes, request: Request) -> pd.DataFrame:
    request.refuse("an R file", "sep", "header")
    parser = require("rdata.parser", "io")
    workspace = content.startswith(_WORKSPACE)
    with reading("an R file", "Save the data frame alone with saveRDS, or export it as CSV."):
        extension, recipes = ".rda" if workspace else ".rds", constructors(parser)
        try:
            parsed = parser.parse_data(
                content, extension=extension, altrep_constructor_dict=recipes
            )
        except NotImplementedError as error:
            if "RAW" not in str(error):
                raise
            raise TableError(
                "this R file also holds a raw vector, which cannot be read. Save the data frame "
                "alone with saveRDS."
            ) from None
        native = parsed.extra.encoding
        # The C locale's name says nothing of what other bytes mean.
        encoding = request.encoding or (None if native == "ANSI_X3.4-1968" else native) or "utf-8"
        root = _Object(parsed.object, encoding)
        if root.is_a("data.frame"):
            request.refuse("a single R data frame", "sheet")
            table = root
        else:
            tables = {name: item for name, item in root.items() if item.is_a("data.frame")}
            if not tables:
                raise TableError(
                    "this R file holds no data frame. Convert the data with as.data.frame and "
                    "save them again."
                )
            table = tables[request.choose(list(tables), "data frame")]
        height = _height(table.attributes["row.names"])
        items = list(table.items())
        names = [clean(name) or f"column {j + 1}" for j, (name, _) in enumerate(items)]
        return assemble(
            names, lambda j, asked: _column(names[j], items[j][1], height, asked), request
        )


class _Object:
    """A view of a node in the parsed tree."""

    def __init__(self, node: Any, encoding: str) -> None:
        self._node = node.referenced_object or node
        self._encoding = encoding
        self.type: str = self._node.info.type.name
        self.value: Any = self._node.value

    @property
    def attributes(self) -> dict[str, _Object]:
        pairs = self._node.attributes
        return dict(_Object(pairs, self._encoding).items()) if pairs else {}

    def is_a(self, name: str) -> bool:
        classes = self.attributes.get("class")
        return classes is not None and name in classes.strings()

    def items(self) -> Iterator[tuple[str, _Object]]:
        """The named members of a list or a pairlist."""
        if self.type == "VEC" and "names" in self.attributes:
            for name, member in zip(self.attributes["names"].strings(), self.value, strict=True):
                yield name or "", _Object(member, self._encoding)
        node = self._node
        while node.info.type.name == "LIST":
            member, rest = node.value
            if node.tag:
                symbol = _Object(node.tag, self._encoding)
                yield self._decode(symbol.value) or "", _Object(member, self._encoding)
            node = rest

    def strings(self) -> list[str | None]:
        return [self._decode(string) for string in self.value]

    def plain(self) -> list[Any]:
        return self.strings() if self.type == "STR" else list(np.ma.getdata(self.value))

    def _decode(self, string: Any) -> str | None:
        if string.value is None:
            return None
        marked = (name for bit, name in _ENCODINGS.items() if string.info.gp & bit)
        encoding = next(marked, self._encoding)
        try:
            return str(string.value, encoding)
        except UnicodeDecodeError:
            raise TableError(
                f"the text {quote(str(string.value, encoding, 'replace'))} is not valid "
                f"{encoding}. Please {remedy()}."
            ) from None


def _height(row_names: _Object) -> int:
    # R abbreviates the row names 1:n to c(NA, -n).
    if row_names.type == "INT" and np.ma.is_masked(row_names.value):
        return abs(int(row_names.value[1]))
    return len(row_names.value)


def _column(name: str, item: _Object, height: int, request: Request) -> Values | None:
    if item.type not in ("LGL", "INT", "REAL", "STR") or len(item.value) != height:
        request.note_on(
            name,
            f"column {quote(name)} was left out: it is a list, a matrix or another type without "
            "one plain value for each row. If you need it, convert it in R.",
        )
        return None
    attributes = item.attributes
    if "label" in attributes and attributes["label"].type == "STR":
        request.attrs["labels"][name] = " ".join(map(clean, attributes["label"].strings()))
    labels = {}
    if "labels" in attributes and "names" in attributes["labels"].attributes:
        texts = attributes["labels"].attributes["names"].strings()
        labels = dict(zip(attributes["labels"].plain(), map(clean, texts), strict=True))
    ranges = [(x, x) for x in attributes["na_values"].plain()] if "na_values" in attributes else []
    if "na_range" in attributes:
        low, high = attributes["na_range"].plain()
        ranges.append((low, high))

    if item.type == "STR":
        values = text_column(name, np.array(item.strings(), object)[request.kept], request)
    elif item.is_a("factor"):
        return _factor(name, item, request)
    else:
        stored = item.value[request.kept]
        values, missing = np.ma.getdata(stored), np.ma.getmaskarray(stored)
        if item.type == "LGL":
            return pd.arrays.BooleanArray(values, missing) if missing.any() else values
        if item.is_a("integer64"):
            # bit64 keeps an integer's bits in a double, with the lowest integer for NA.
            values = values.view(np.int64)
            missing = values == np.iinfo(np.int64).min
        if values.dtype.kind == "f":
            # haven keeps Stata's .a to .z, which may be labelled "dead", in the bits of an NA.
            for code in filter(np.isnan, labels):
                tags = np.where(values.view(np.int64) == code.view(np.int64), "NA", "")
                blank_declared_missing(
                    name, tags.astype(object), [("NA", "NA")], {"NA": labels[code]}, request
                )
            # R's NA is a signalling NaN, on which arithmetic warns.
            missing = np.isnan(values)
        else:
            values = values.astype(np.int64)
        if missing.any():
            values = np.where(missing, np.nan, values)
        for kind, scale in _MICROSECONDS.items():
            if item.is_a(kind):
                with np.errstate(invalid="ignore", over="ignore"):
                    times = np.asarray(np.round(values * scale).astype("datetime64[us]"))
                return _in_zone(name, times, attributes.get("tzone"), request)
    values = blank_declared_missing(name, values, ranges, labels, request)
    return labelled_column(name, values, labels, request)


def _in_zone(name: str, times: Values, zone: _Object | None, request: Request) -> Values:
    """Convert times to their zone. R stores them in UTC, with the zone as an attribute."""
    if zone is None or not (title := zone.strings()[0]):
        return times
    try:
        return pd.DatetimeIndex(times).tz_localize("UTC").tz_convert(title).array
    except (LookupError, ValueError):
        request.note_on(
            name, f"column {quote(name)} is in UTC, as the zone {quote(title)} is unknown."
        )
        return times


def _factor(name: str, item: _Object, request: Request) -> Values:
    missing = [""] if request.missing is None else request.missing_texts
    levels = map(clean, item.attributes["levels"].strings())
    # R counts levels from 1, which leaves 0 for NA.
    labels = np.array([None, *(None if level in missing else level for level in levels)], object)
    texts = labels[np.ma.filled(item.value, 0)[request.kept]]
    if name in request.outcomes:
        return text_column(name, texts, request)
    categories = list(dict.fromkeys(filter(None, labels)))
    return pd.Categorical(texts, categories, ordered=item.is_a("ordered"))
