"""The program's files, as dicts and arrays."""

from __future__ import annotations

import csv
import html
import json
import pathlib
import re
import shutil
import tempfile
import weakref
from functools import cached_property
from typing import Any, Callable, Dict, NoReturn, Optional, TypeVar, Union

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import InputError
from ._values import Array, Path
from ._watch import Watcher

R = TypeVar("R", bound="Result")

_TEXTS = set("""better claim criterion diagnostic figure filter first first_measured first_verdict
    group key measured measurement mode outcome paper published second state verdict""".split())
_COUNTS = set("""experiment failed first_frame first_wins frame kept_trials last_frame lost
    trials""".split())


def _column(name: str, cells: tuple[str, ...]) -> NDArray[Any]:
    if name not in _TEXTS:
        try:
            if name in _COUNTS and all(cells):
                return np.array([int(cell) for cell in cells], dtype=np.int64)
            return np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            pass  # A sweep's values may be words.
    guarded = ("'=", "'+", "'-", "'@", "'\t", "'\r")
    return np.array([cell[1:] if cell.startswith(guarded) else cell for cell in cells], dtype=str)


class Table(Dict[str, NDArray[Any]]):
    """A CSV file's columns, as arrays. NaN stands for an empty cell."""

    def where(self, *more: dict[str, Any], **values: Any) -> Table:
        """The rows that have these values, as in `where(filter="ekf", state="x")`.

        A key with a dot goes in a dict, as in `where({"noise.sigma": 0.1})`.
        """
        chosen = np.ones(len(next(iter(self.values()))), dtype=bool)
        for name, value in [pair for given in (*more, values) for pair in given.items()]:
            if name not in self:
                raise InputError(f"There is no column '{name}'. Use one of {', '.join(self)}.")
            matches = np.isin(self[name], value)
            if not matches.any():
                some = ", ".join(map(str, np.unique(self[name])[:20]))
                raise InputError(f"No row has {name} = {value!r}. There are {some}.")
            chosen &= matches
        return Table({name: column[chosen] for name, column in self.items()})

    def to_pandas(self) -> Any:
        """As a pandas.DataFrame."""
        import pandas

        return pandas.DataFrame(dict(self))


class Result:
    """What a command gives. `print` shows its answer, and a notebook its report."""

    _main = ""
    _page = "report.html"

    def __init__(self) -> None:
        self._text = ""
        self._tables: dict[str, Table] = {}

    @cached_property
    def _folder(self) -> pathlib.Path:
        """Of its own, so that a later run into the user's folder changes nothing here."""
        folder = tempfile.mkdtemp(prefix="kalmark-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return pathlib.Path(folder)

    def _written_by(self: R, write: Callable[[Path], str], out: Optional[Path]) -> R:
        self._text = write(self._folder if out is None else out)
        if out is not None:
            listed = pathlib.Path(out, "kalmark-files.txt").read_text(encoding="utf-8")
            for name in re.findall(r"^\w+ +(.+\.(?:csv|json|html))$", listed, re.MULTILINE):
                (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(pathlib.Path(out, name), self._folder / name)
        return self

    def _file(self, name: str) -> pathlib.Path:
        if not (self._folder / name).exists():
            raise InputError(f"These results have no {name}.")
        return self._folder / name

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json"""
        return dict(json.loads(self._file("summary.json").read_bytes()))

    def table(self, name: str) -> Table:
        """Any of the command's CSV files, such as "consistency"."""
        if name not in self._tables:
            with open(self._file(name + ".csv"), newline="", encoding="utf-8") as file:
                names, *rows = csv.reader(file)
            columns = list(zip(*rows)) or [()] * len(names)
            self._tables[name] = Table(zip(names, map(_column, names, columns)))
        return self._tables[name]

    def to_pandas(self) -> Any:
        """The main table, as a pandas.DataFrame."""
        return self.table(self._main).to_pandas()

    @cached_property
    def report(self) -> str:
        """The self-contained HTML page."""
        return self._file(self._page).read_text(encoding="utf-8")

    def __reduce__(self) -> NoReturn:
        raise TypeError("A result lives in this process. Pickle its summary or its tables.")

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> Optional[str]:
        # In a frame, the page's styles leave the notebook's alone.
        try:
            return (f'<iframe sandbox srcdoc="{html.escape(self.report)}" '
                    'style="width: 100%; height: 720px; border: 0; resize: vertical"></iframe>')
        except InputError:
            return None


class _Writable(Result):
    """Its files are written when they are first asked for."""

    def __init__(self, own: Union[_core.Results, _core.Estimates, _core.Tuned]) -> None:
        super().__init__()
        self._own = own
        self._text = own.summary()

    def write(self, folder: Path, report: bool = True) -> None:
        """Writes the command's files there."""
        Watcher(False).wait_for(lambda: self._own.write(folder, report))

    def _file(self, name: str) -> pathlib.Path:
        is_page = name == self._page
        if not (self._folder / (name if is_page else "summary.json")).exists():
            self.write(self._folder, is_page)
        return super()._file(name)


class Results(_Writable):
    """Of `run`."""

    _main = "stats"

    @property
    def stats(self) -> Table:
        """stats.csv: a row per filter, frame and state."""
        return self.table(self._main)


class Estimates(_Writable):
    """Of `filter`."""

    _main = "estimates"
    _own: _core.Estimates

    @property
    def estimates(self) -> Table:
        """estimates.csv: a row per filter, frame and state."""
        return self.table(self._main)

    @property
    def times(self) -> Array:
        """Of the frames, from the first."""
        return self._own.times()

    def values(self, filter: str, state: str) -> Array:
        """Per frame. On a long log this is much faster than `estimates`."""
        return self._own.values(filter, state)

    def deviations(self, filter: str, state: str) -> Array:
        """The standard deviations that the filter claims for those."""
        return self._own.deviations(filter, state)


class Tuned(_Writable):
    """Of `tune`. The other commands take it as `tuned`."""

    _own: _core.Tuned

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """Each filter's best settings, by key."""
        return {name: own["settings"] for name, own in self.summary["filters"].items()}

    def to_pandas(self) -> Any:
        """Those settings, with a row per filter."""
        import pandas

        return pandas.DataFrame.from_dict(self.settings, orient="index")


class Sweep(Result):
    """Of `sweep`. One experiment's own files are such as `table("experiments/0/stats")`."""

    _main = "sweep"

    @property
    def stats(self) -> Table:
        """sweep.csv: a row per experiment, filter and state, at the last frame."""
        return self.table(self._main)


class Reproduction(Result):
    """Of `reproduce`. It has no summary."""

    _main = "claims"
    _page = "index.html"

    @property
    def claims(self) -> Table:
        """claims.csv: each published claim, with its verdict."""
        return self.table(self._main)
