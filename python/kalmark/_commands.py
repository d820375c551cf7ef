"""The program's commands, as functions."""

from __future__ import annotations

import os
from typing import Any, Callable, Mapping, Optional, Sequence, Union

from . import _core
from ._core import InputError, System
from ._filter import CustomFilter
from ._logs import to_log
from ._model import Model
from ._parts import headings_of
from ._results import Estimates, Reproduction, Result, Results, Sweep, Tracked, Tuned
from ._values import Path, Settings, assignments, count, keyed, variations
from ._watch import Progress, Watcher

Scenario = Union[Path, Model]
Names = Union[None, str, Sequence[str]]
Factories = Optional[Mapping[str, Callable[[System], CustomFilter]]]


def _names(filters: Names) -> list[str]:
    names = filters.split(",") if isinstance(filters, str) else [] if filters is None else filters
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"'filters' is {filters!r:.80}. Give names; your own go in 'custom'.")
    return [name.strip() for name in names]


def _threads(threads: Optional[int]) -> int:
    return count(threads, "threads", 1, 4096)


def _experiment(scenario: Scenario, settings: list[str], filters: Names, custom: Factories,
                tuned: Optional[Tuned], threads: Optional[int], watcher: Watcher,
                out: Optional[Path], report: bool) -> _core.Experiment:
    if not isinstance(scenario, (str, os.PathLike, Model)):
        raise InputError(f"The scenario is {scenario!r:.80}. Give a built-in scenario's name, a "
                         "TOML file's path or a kalmark.Model.")
    # Threads would only queue for the GIL.
    threads = _threads(threads) or (1 if custom else 0)
    experiment = _core.Experiment(scenario if isinstance(scenario, Model) else os.fspath(scenario),
                                  settings, threads, watcher.watch)
    for name, factory in keyed(custom, "custom").items():
        if not callable(factory):
            raise InputError(f"'custom' has an object for '{name}'. Give its class, or a function "
                             "that makes one from a System.")
        experiment.add_filter(name, factory, watcher.watch)
    if tuned is not None:
        if not isinstance(tuned, Tuned):
            raise InputError(f"'tuned' is {tuned!r:.80}. Give what kalmark.tune returned.")
        experiment.apply(tuned._own)
    if filters is not None:
        experiment.filters(_names(filters))
    if out is not None:
        experiment.out(out, report)
    return experiment


def _log(log: Any, columns: Optional[Sequence[str]], scenario: Scenario) -> _core.Log:
    if columns is None and isinstance(scenario, Model):
        columns = [heading for part in scenario.measurements for heading in headings_of(part)]
    return to_log(log, columns)


def run(scenario: Scenario, *, filters: Names = None, trials: Optional[int] = None,
        seed: Optional[int] = None, set: Settings = None, custom: Factories = None,
        tuned: Optional[Tuned] = None, threads: Optional[int] = None, out: Optional[Path] = None,
        report: bool = True, progress: Progress = None, log: Any = None,
        columns: Optional[Sequence[str]] = None) -> Results:
    """Runs one Monte Carlo experiment.

    scenario: a built-in name, a TOML file or a `Model`.
    filters, trials, seed: those keys of the scenario.
    set: any of its keys, such as {"noise.sigma": 0.1}.
    custom: filters of your own, as {name: a class like `CustomFilter`}.
    tuned: from `tune`, to give each filter its best settings. Give the same `set` again.
    threads: all cores by default, or one with `custom`. The results do not depend on it.
    out: a folder for the program's files, with the `report` or without. None leaves no files.
    progress: a function of (share, label), or whether to show a bar; None shows one in a terminal
        or a notebook.
    log, columns: as for `filter`. The trials then take their times, their true inputs and which
        measurements arrive from it.
    """
    watcher = Watcher(progress)
    settings = assignments(set, trials=trials, seed=seed)
    experiment = _experiment(scenario, settings, filters, custom, tuned, threads, watcher,
                             out, report)
    tables = _core.Log() if log is None else _log(log, columns, scenario)
    return Results(watcher.wait_for(lambda: experiment.run(tables)))


def sweep(scenario: Scenario, vary: Mapping[str, Any], *, filters: Names = None,
          trials: Optional[int] = None, seed: Optional[int] = None, set: Settings = None,
          custom: Factories = None, tuned: Optional[Tuned] = None, threads: Optional[int] = None,
          out: Optional[Path] = None, report: bool = True, progress: Progress = None,
          log: Any = None, columns: Optional[Sequence[str]] = None) -> Sweep:
    """Runs one experiment per value, as in vary={"noise.sigma": [0.1, 0.2]}.

    Several keys make a grid. The other arguments are those of `run`.
    """
    watcher = Watcher(progress)
    settings = assignments(set, trials=trials, seed=seed)
    experiment = _experiment(scenario, settings, filters, custom, tuned, threads, watcher,
                             out, report)
    grid = variations(vary, ",")
    tables = _core.Log() if log is None else _log(log, columns, scenario)
    return Sweep(watcher.wait_for(lambda: experiment.sweep(tables, grid)))


def tune(scenario: Scenario, vary: Settings = None, *, log: Any = None,
         columns: Optional[Sequence[str]] = None, budget: Optional[int] = None,
         tuning_trials: Optional[int] = None, consistent: bool = False, filters: Names = None,
         trials: Optional[int] = None, seed: Optional[int] = None, set: Settings = None,
         custom: Factories = None, threads: Optional[int] = None, out: Optional[Path] = None,
         report: bool = True, progress: Progress = None) -> Tuned:
    """Finds each filter's best settings: in simulation, or by the likelihood of a `log`.

    vary: ranges, such as {"state.speed.process_noise": (1e-4, 1)}; by default the usual keys.
    budget: the settings to try for each filter.
    tuning_trials, consistent: the trials for each setting, and whether its ANEES must be near 1.

    `log` and `columns` are those of `filter`, and the other arguments those of `run`.
    """
    watcher = Watcher(progress)
    settings = assignments(set, trials=trials, seed=seed)
    experiment = _experiment(scenario, settings, filters, custom, None, threads, watcher,
                             out, report)
    ranges = variations(vary, ":")
    tries = count(budget, "budget", 10, 10**6)
    each = count(tuning_trials, "tuning_trials", 1, 10**8)
    if log is None:
        found = watcher.wait_for(lambda: experiment.tune(ranges, tries, each, bool(consistent)))
    elif each or consistent:
        raise InputError("'tuning_trials' and 'consistent' are for a simulation. Leave them out, "
                         "or leave out 'log'.")
    else:
        tables = _log(log, columns, scenario)
        found = watcher.wait_for(lambda: experiment.fit(tables, ranges, tries))
    return Tuned(found)


def filter(log: Any, scenario: Scenario, *, columns: Optional[Sequence[str]] = None,
           filters: Names = None, seed: Optional[int] = None, set: Settings = None,
           custom: Factories = None, tuned: Optional[Tuned] = None, out: Optional[Path] = None,
           report: bool = True, progress: Progress = None) -> Estimates:
    """Runs a model's filters on recorded data.

    log: a file, a dict of columns, a data frame or an array; or a list of those, which are merged
        by time. Each is read as a file with the same columns would be. NaN means not measured. A
        data frame's index, or each of its levels, is a column if it has a name or holds times.
        Without times, rows are `dt` apart.
    columns: the names of a plain array's columns; by default a `Model`'s measurements.

    The other arguments are those of `run`.
    """
    watcher = Watcher(progress)
    settings = assignments(set, seed=seed)
    experiment = _experiment(scenario, settings, filters, custom, tuned, None, watcher,
                             out, report)
    tables = _log(log, columns, scenario)
    return Estimates(watcher.wait_for(lambda: experiment.filter(tables)))


def track(tracks: Path, scenario: Path, *, points: Optional[Path] = None, filters: Names = None,
          set: Settings = None, out: Optional[Path] = None, report: bool = True,
          progress: Progress = None) -> Tracked:
    """Estimates a rigid body's motion, or a camera's, from a file of feature tracks.

    scenario: a TOML file with the cameras and their noise.
    points: a file with the points in the body, if they are known.

    The other arguments are those of `run`.
    """
    if not isinstance(tracks, (str, os.PathLike)):
        raise InputError(f"'tracks' is a {type(tracks).__name__}. Give the path of a file.")
    watcher = Watcher(progress)
    experiment = _experiment(scenario, assignments(set), filters, None, None, None, watcher,
                             out, report)
    return Tracked(watcher.wait_for(lambda: experiment.track(tracks, points or "")))


def export(scenario: Scenario, out: Path, *, filters: Names = None, set: Settings = None,
           tuned: Optional[Tuned] = None) -> Result:
    """Writes each filter into the folder `out`, as a C++ header that needs nothing of Kalmark.

    The other arguments are those of `run`. Give `set` the usual step, as in {"dt": 0.01}.
    """
    watcher = Watcher(False)
    experiment = _experiment(scenario, assignments(set), filters, None, tuned, None, watcher,
                             None, False)
    return Result(watcher.wait_for(lambda: experiment.export(out)))


def reproduce(paper: Optional[str] = None, *, filters: Names = None, trials: Optional[int] = None,
              seed: Optional[int] = None, set: Settings = None, threads: Optional[int] = None,
              out: Optional[Path] = None, report: bool = True, progress: Progress = None,
              ) -> Reproduction:
    """Makes the figures and verdicts of one paper, such as "young-chellappa", or of all five.

    `filters` run beside the papers' own, and `trials` are those of the figures. The other arguments
    are those of `run`.
    """
    watcher = Watcher(progress)
    settings = assignments(set, trials=trials, seed=seed)
    return Reproduction(watcher.wait_for(lambda: _core.reproduce(
        paper or "", settings, _names(filters), _threads(threads), watcher.watch, out, report)))
