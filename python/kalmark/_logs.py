"""Arrays and data frames as logs. They go as text, so that they are read just as a file is."""

from __future__ import annotations

import os
from typing import Any, Optional, Sequence

import numpy as np

from . import _core
from ._core import InputError
from ._parts import component_names
from ._values import floats


def _components(name: str, column: Any) -> list[tuple[str, Any]]:
    """A column of vectors is a column for each component."""
    if getattr(column, "ndim", 1) != 2 or column.shape[1] < 2 or hasattr(column, "keys"):
        return [(name, column)]
    return list(zip(component_names(name, column.shape[1]), column.T))


def _add_index(index: Any, columns: dict[str, Any]) -> None:
    """Dates are known by their cells, under any heading. Durations need the heading of a time."""
    is_dated = index.dtype.kind == "M" or index.inferred_type in ("period", "date", "datetime")
    if index.name is not None or is_dated or index.dtype.kind == "m":
        is_time = index.name is None or (index.dtype.kind == "m" and "time" not in columns)
        columns.setdefault("time" if is_time else str(index.name), index.to_series())
    elif index.inferred_type in ("string", "time"):
        columns.setdefault("", index.to_series())


def _columns_of(table: Any, names: Optional[Sequence[str]]) -> dict[str, Any]:
    if hasattr(table, "to_frame"):
        table = table.to_frame()
    if hasattr(table, "keys"):
        columns = {own: column for name in table.keys()
                   for own, column in _components(str(name), table[name])}
        index: Any = getattr(table, "index", None)
        for level in range(getattr(index, "nlevels", 0)):
            _add_index(index.get_level_values(level), columns)
        return columns
    if getattr(getattr(table, "dtype", None), "names", None):
        return {name: table[name] for name in table.dtype.names}
    rows = floats(table, "A log")
    rows = rows.reshape(-1, 1) if rows.ndim == 1 else rows
    if rows.ndim != 2 or names is None or len(names) != rows.shape[1]:
        raise InputError(
            f"A log of shape {rows.shape} needs a row per frame, and a name for each column in "
            "'columns'. Or give a dict of columns.")
    return dict(zip(names, rows.T))


def _quoted(cell: Any) -> str:
    if cell is None or cell is np.ma.masked:
        return "NaN"
    return '"' + str(getattr(cell, "start_time", cell)).replace('"', '""') + '"'


def _cells(name: str, column: Any) -> list[str]:
    """The heading, and then the rows."""
    if isinstance(column, (list, tuple)) and any(cell is np.ma.masked for cell in column):
        column = floats(column, f"The column '{name}'")
    if np.ndim(column) != 1:
        raise InputError(
            f"The column '{name}' has the shape {np.shape(column)}. Give it a value for each row.")
    if str(getattr(column, "dtype", "")).startswith("period"):
        column = getattr(column, "dt", column).start_time
    kind = (column if hasattr(column, "dtype") else np.asarray(column)).dtype.kind
    if kind in "mM" and isinstance(column, np.ma.MaskedArray):
        column = np.where(column.mask, column.dtype.type("NaT"), column.data)
    if kind == "M":
        # Old dates overflow in nanoseconds, so they keep their own unit.
        is_zoned = getattr(getattr(column, "dtype", None), "tz", None) is not None
        stamps = np.asarray(column, dtype="datetime64[ns]" if is_zoned else None)
        is_coarse = np.datetime_data(stamps.dtype)[0] in "YMW"
        dates = np.datetime_as_string(stamps.astype("datetime64[D]") if is_coarse else stamps)
        return [_quoted(name), *("NaN" if date == "NaT" else date for date in dates)]
    if kind == "m" or (kind == "f" and name in ("time", "t")):
        name += " [s]"
    if kind == "m":
        column = np.asarray(column) / np.timedelta64(1, "s")
    elif hasattr(column, "isna"):
        column = column.astype(object).where(~column.isna(), None)
    values = column.tolist() if hasattr(column, "tolist") else column
    return [_quoted(name), *(repr(value + 0) if type(value) in (bool, int, float)
                             else _quoted(value) for value in values)]


def _text_of(columns: dict[str, Any]) -> str:
    if not columns:
        raise InputError("A log has no columns. Give one for each input and measurement.")
    cells = [_cells(name, column) for name, column in columns.items()]
    lengths = {name: len(own) - 1 for name, own in zip(columns, cells)}
    if len(set(lengths.values())) != 1:
        raise InputError(f"A log's columns have the lengths {lengths}. Fill the gaps with NaN.")
    return "sep=,\n" + "".join(",".join(row) + "\n" for row in zip(*cells))


def _is_table(value: Any) -> bool:
    return (isinstance(value, (str, os.PathLike)) or hasattr(value, "keys")
            or (isinstance(value, np.ndarray) and (value.ndim > 1 or bool(value.dtype.names))))


def to_log(given: Any, names: Optional[Sequence[str]]) -> _core.Log:
    """From a path, a dict of columns, a data frame or an array, or a list of those."""
    several = isinstance(given, (list, tuple)) and given and all(map(_is_table, given))
    log = _core.Log()
    for part in given if several else [given]:
        if isinstance(part, (str, os.PathLike)):
            log.add_file(part)
        else:
            log.add_text(_text_of(_columns_of(part, names)))
    return log
