"""From Python's values to the program's settings."""

from __future__ import annotations

import json
import os
from numbers import Integral, Real
from typing import Any, Iterable, Mapping, Optional, Sequence, Union

import numpy as np
from numpy.typing import NDArray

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
        raise InputError(f"'{argument}' is {given!r:.80}. Give a dict.")
    return given or {}


def assignments(settings: Settings, **more: Any) -> list[str]:
    """As for --set. Of `more`, those that are not None."""
    pairs = [*keyed(settings, "set").items(), *(p for p in more.items() if p[1] is not None)]
    return [f"{key}={to_toml(value, key)}" for key, value in pairs]


def variations(vary: Settings, separator: str) -> list[str]:
    """As for --vary: values are joined by ",", and a range's ends by ":"."""
    texts = []
    for key, values in keyed(vary, "vary").items():
        listed = [] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
        if not listed:
            raise InputError(f"'vary' has {values!r:.80} for '{key}'. Give a list of values.")
        if separator == ":" and not (len(listed) == 2 and np.less(*floats(listed, "A range"))):
            raise InputError(f"'vary' has {values!r:.80} for '{key}'. Give (low, high).")
        texts.append(f"{key}=" + separator.join(to_toml(value, key) for value in listed))
    return texts


def count(value: Any, argument: str, least: int, most: int) -> int:
    """0 for None, which stands for the default."""
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"'{argument}' is {value!r}. Use a whole number from {least} to {most}.")
    return int(value or 0)


def _without_masks(values: Any) -> Any:
    """NumPy drops the masks of arrays and scalars that stand in a list."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, np.asarray(values))
    if isinstance(values, Sequence) and not isinstance(values, (str, bytes)):
        return [value if type(value) is float else _without_masks(value) for value in values]
    if isinstance(values, np.ndarray) and values.dtype == object:
        return _without_masks(values.tolist())
    return values


def floats(values: Any, what: str) -> Array:
    """NaN stands for None and for what is masked."""
    try:
        return np.asarray(_without_masks(values), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be numbers ({error}).") from None
