"""A command's outcome, as dicts and arrays. They are named after the program's files."""

from __future__ import annotations

import html
import json
from functools import cached_property
from typing import Any, Dict, Optional

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import InputError
from ._values import Array, Path
from ._watch import Watcher


def _column(values: Array, is_whole: bool, labels: Optional[list[str]]) -> NDArray[Any]:
    if labels is not None:
        return np.array(labels, dtype=str)[values.astype(np.intp)]
    return values.astype(np.int64) if is_whole else values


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

    def __init__(self, own: _core.Outcome) -> None:
        self._own = own
        self._tables: dict[str, Table] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_own": self._own.save(), "_tables": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _own=_core.Outcome(state["_own"]))

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json"""
        return dict(json.loads(self._own.json()))

    def table(self, name: str) -> Table:
        """Any of the command's CSV files, such as "consistency", with every digit."""
        if name not in self._tables:
            self._tables[name] = Table({heading: _column(values, is_whole, labels) for
                                        heading, values, is_whole, labels in self._own.table(name)})
        return self._tables[name]

    def to_pandas(self) -> Any:
        """The main table, as a pandas.DataFrame."""
        return self.table(self._main).to_pandas()

    @cached_property
    def report(self) -> str:
        """The self-contained HTML page."""
        return self._own.report()

    def write(self, folder: Path, report: bool = True) -> None:
        """Writes the command's files there."""
        Watcher(False).wait_for(lambda: self._own.write(folder, report))

    def __repr__(self) -> str:
        return self._own.summary().rstrip()

    def _repr_html_(self) -> str:
        # In a frame, the page's styles leave the notebook's alone.
        return (f'<iframe sandbox srcdoc="{html.escape(self.report)}" '
                'style="width: 100%; height: 720px; border: 0; resize: vertical"></iframe>')


class Results(Result):
    """Of `run`."""

    _main = "stats"

    @property
    def stats(self) -> Table:
        """stats.csv: a row per filter, frame and state."""
        return self.table(self._main)


class Estimates(Result):
    """Of `filter`."""

    _main = "estimates"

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


class Tuned(Result):
    """Of `tune`. The other commands take it as `tuned`."""

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """Each filter's best settings, by key."""
        return {name: own["settings"] for name, own in self.summary["filters"].items()}

    def to_pandas(self) -> Any:
        """Those settings, with a row per filter."""
        import pandas

        return pandas.DataFrame.from_dict(self.settings, orient="index")


class Tracked(Result):
    """Of `track`. Its main table is the residuals, and `write` saves the trajectories too."""

    _main = "residuals"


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

    @property
    def claims(self) -> Table:
        """claims.csv: each published claim, with its verdict."""
        return self.table(self._main)
