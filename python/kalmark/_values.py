"""From Python's values to the program's settings and logs."""

from __future__ import annotations

import json
import os
import warnings
from numbers import Integral, Real
from typing import Any, Iterable, Mapping, Optional, Sequence, Union

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import InputError

Array = NDArray[np.float64]
Path = Union[str, "os.PathLike[str]"]
Settings = Optional[Mapping[str, Any]]


def to_toml(value: Any, key: str) -> str:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (bool, str, os.PathLike)):
        return json.dumps(value, ensure_ascii=False, default=os.fspath)
    if isinstance(value, Real):
        return repr(int(value) if isinstance(value, Integral) else float(value))
    if isinstance(value, Mapping):
        members = (f"{to_toml(str(name), key)} = {to_toml(value[name], key)}" for name in value)
        return "{" + ", ".join(members) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(to_toml(item, key) for item in value) + "]"
    raise InputError(f"'{key}' is {value!r:.80}. Use a number, a string, a list or a dict.")


def keyed(given: Settings, argument: str) -> Mapping[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"'{argument}' is {given!r:.80}. Give a dict by the scenario's keys.")
    return given or {}


def assignments(settings: Settings, **more: Any) -> list[str]:
    """As for --set. Of `more`, those that are not None."""
    pairs = [*keyed(settings, "set").items(), *(p for p in more.items() if p[1] is not None)]
    return [f"{key}={to_toml(value, key)}" for key, value in pairs]


def variations(vary: Settings, separator: str) -> list[str]:
    """As for --vary."""
    texts = []
    for key, values in keyed(vary, "vary").items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"'vary' has {values!r:.80} for '{key}'. Give a list of values.")
        texts.append(f"{key}=" + separator.join(to_toml(value, key) for value in values))
    return texts


def count(value: Any, argument: str, least: int, most: int) -> int:
    """0 for None, which stands for the default."""
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"'{argument}' is {value!r}. Use a whole number from {least} to {most}.")
    return int(value or 0)


def floats(values: Any, what: str) -> Array:
    """NaN stands for None and for what is masked."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.where(values.mask, np.nan, np.asarray(values, dtype=float))
        if hasattr(values, "to_numpy"):
            return np.asarray(values.to_numpy(dtype=float, na_value=np.nan))
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers ({error}).") from None


def _columns_of(table: Any, names: Optional[Sequence[str]]) -> dict[str, Any]:
    if hasattr(table, "to_frame"):
        table = table.to_frame()
    if hasattr(table, "keys"):
        columns = {str(name): table[name] for name in table.keys()}
        index = getattr(table, "index", None)
        if hasattr(index, "dtype") and not {"time", "t"} & set(columns):
            if table.index.name in ("time", "t") or table.index.dtype.kind in "mM":
                columns["time"] = index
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


def _is_table(value: Any) -> bool:
    return (isinstance(value, (str, os.PathLike)) or hasattr(value, "keys")
            or (isinstance(value, np.ndarray) and (value.ndim > 1 or bool(value.dtype.names))))


def _kind(column: Any) -> str:
    return str(column.dtype.kind if hasattr(column, "dtype") else np.asarray(column[:1]).dtype.kind)


def to_log(given: Any, names: Optional[Sequence[str]]) -> _core.Log:
    """From a path, a dict of columns, a data frame or an array, or a list of those."""
    several = isinstance(given, (list, tuple)) and given and all(map(_is_table, given))
    parts = given if several else [given]
    log = _core.Log()
    tables = []
    for part in parts:
        if isinstance(part, (str, os.PathLike)):
            log.add_file(part)
        else:
            tables.append(_columns_of(part, names))
    dates = [np.asarray(table[name], dtype="datetime64[ns]") for table in tables
             for name in ("time", "t") if name in table and _kind(table[name]) == "M"]
    # Seconds since 1970 would lose digits, so dates count from the first, unless others cannot.
    firsts = [column[0] for column in dates if len(column)]
    origin = min(firsts) if len(firsts) == len(parts) else np.datetime64(0, "ns")
    for table in tables:
        numbers = {}
        for name, column in table.items():
            if np.ndim(column) != 1:
                raise InputError(f"The column '{name}' has the shape {np.shape(column)}. Give it "
                                 "one number for each row.")
            if _kind(column) == "M":
                column = np.asarray(column, dtype="datetime64[ns]") - origin
            if _kind(column) == "m":
                column = np.asarray(column) / np.timedelta64(1, "s")
            try:
                numbers[name] = floats(column, f"The column '{name}'")
            except InputError as error:
                if name in ("time", "t"):
                    raise
                warnings.warn(f"{error} It is left out.", stacklevel=4)
        log.add_table(numbers)
    return log
