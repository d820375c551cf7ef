"""A traced model as the text of a scenario file.

Each step of a trace becomes an expression. One that several steps use, or that is long, gets a name
under [definitions].
"""

from __future__ import annotations

import collections
import itertools
import math
import re
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Iterator, Optional

from ._core import InputError
from ._parts import components_of, is_measured_rotation, lists_of, names_of, size_of
from ._trace import Trace
from ._values import Settings, keyed, to_toml

if TYPE_CHECKING:
    from ._model import Model

# How tightly an expression binds.
_SUM, _PRODUCT, _SIGN, _ATOM = range(4)
_OPERATORS = {"add": ("+", _SUM), "subtract": ("-", _SUM), "multiply": ("*", _PRODUCT),
              "divide": ("/", _PRODUCT)}
_RENAMED = {"absolute": "abs", "arccos": "acos", "arcsin": "asin", "arctan": "atan",
            "arctan2": "atan2", "maximum": "max", "minimum": "min"}
# In characters, so that lines stay readable.
_LONGEST_INLINE = 70

_Term = tuple[str, int]


def _numeral(value: float) -> _Term:
    if not math.isfinite(value):
        return {"inf": "exp(1e3)", "-inf": "(-exp(1e3))", "nan": "sqrt(-1)"}[str(value)], _ATOM
    return repr(value + 0.0).removesuffix(".0"), _SIGN if value < 0 else _ATOM


def _as_value(text: str) -> Any:
    """A plain number needs no quotes."""
    return float(text) if re.fullmatch(r"-?[0-9][0-9.e+-]*", text) else text


def _operation(name: str, operands: list[_Term]) -> _Term:
    """Parentheses keep the order of the operations, and so the rounding."""
    def bound(index: int, least: int) -> str:
        text, level = operands[index]
        return text if level >= least else f"({text})"

    if name in _OPERATORS:
        sign, level = _OPERATORS[name]
        return f"{bound(0, level)} {sign} {bound(1, level + 1)}", level
    if name == "negative":
        return "-" + bound(0, _ATOM), _SIGN
    if name == "power":
        return f"{bound(0, _ATOM)}^{bound(1, _ATOM)}", _SIGN
    return f"{_RENAMED.get(name, name)}({', '.join(text for text, _ in operands)})", _ATOM


class _Writer:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.arguments = components_of(model.states) + ["t", "dt", "k"]
        self.arguments += components_of([*model.inputs, *model.disturbances, *model.constants])
        self.arguments += [name + column for name in components_of(model.rotations)
                           for column in "xyz"]
        self.own_names = self._checked_names()
        self.definitions: dict[str, Any] = {}
        self._names_by_value: dict[str, str] = {}
        self._free_names = (name for number in itertools.count(1)
                            if (name := f"e{number}") not in self.own_names)

    def _checked_names(self) -> set[str]:
        model = self.model
        names = {"pi", "t", "dt"}
        parts: list[Any] = [*model.states, *model.rotations, *model.inputs, *model.disturbances]
        for part in [*parts, *model.constants]:
            for name in {part.name, *names_of(part)}:
                if name in names or not re.fullmatch(r"(?![0-9])[\w\x80-\U0010ffff]+", name):
                    raise InputError(
                        f"A scenario's equations cannot use the name '{name}'. To save the model, "
                        "give each part a name of its own, of letters, digits and underscores, "
                        "other than pi, t and dt.")
                names.add(name)
        return names

    def _defined(self, value: Any) -> _Term:
        key = repr(value)
        if key not in self._names_by_value:
            self._names_by_value[key] = name = next(self._free_names)
            self.definitions[name] = value
        return self._names_by_value[key], _ATOM

    def _uses(self, trace: Trace) -> dict[int, int]:
        uses = collections.Counter(trace.outputs)
        for index in reversed(range(len(trace.steps))):
            if uses[trace.arguments + index] > 0:
                uses.update(trace.steps[index][1])
        frame_number = len(components_of(self.model.states)) + 2
        if "k" in self.own_names and uses[frame_number] > 0:
            raise InputError("In a scenario, a part named k hides the frame number, which this "
                             "model uses. To save the model, rename that part.")
        return uses

    def outputs(self, function: str, count: int) -> Optional[Iterator[Any]]:
        """The expressions that one of the model's functions gives. None if it has none."""
        trace = self.model._traces[function]
        if trace is None:
            return None
        if len(trace.outputs) != count:
            raise InputError(
                f"The model's '{function}' gives {len(trace.outputs)} values. Give {count}.")
        uses = self._uses(trace)
        terms = {index: (name, _ATOM) for index, name in enumerate(self.arguments)}
        for index, (name, indices, constant) in enumerate(trace.steps, trace.arguments):
            if uses[index] == 0:
                continue
            operands = [terms[operand] for operand in indices]
            if name in ("interp", "spline"):
                cells = [_as_value(text) for text, _ in operands[1:]]
                knots = len(cells) // 2
                operands[1:] = self._defined(cells[:knots]), self._defined(cells[knots:])
            term = _operation(name, operands) if name else _numeral(constant)
            is_named = name and (uses[index] > 1 or len(term[0]) > _LONGEST_INLINE)
            terms[index] = self._defined(term[0]) if is_named else term
        return (_as_value(terms[index][0]) for index in trace.outputs)

    def add_equations(self, function: str, targets: list[tuple[Any, dict[str, Any], str]]) -> None:
        """Shares a function's outputs among parts, each with its table and its key there."""
        counts = [9 if is_measured_rotation(part) and key != "when" else len(names_of(part))
                  for part, _, key in targets]
        outputs = self.outputs(function, sum(counts))
        if outputs is None:
            return
        for (part, table, key), count in zip(targets, counts):
            own = list(itertools.islice(outputs, count))
            if key == "when":
                if part.when is not None:
                    table[key] = own if len(set(own)) > 1 else own[0]
            elif is_measured_rotation(part):
                table[key] = [own[0:3], own[3:6], own[6:9]]
            else:
                table[key] = own if size_of(part) else own[0]


def _table_of(part: Any) -> dict[str, Any]:
    table = {own.name: getattr(part, own.name) for own in fields(part)} | lists_of(part)
    if "size" in table:
        table["size"] = 0 if is_measured_rotation(part) else size_of(part)
    defaults = {own.name: own.default for own in fields(part) if own.name not in ("guess", "sigma")}
    return {key: value for key, value in table.items() if key not in ("when", "rotation") and
            (key not in defaults or repr(value) != repr(defaults[key]))}


def _assign(document: dict[str, Any], key: str, value: Any) -> None:
    *path, last = key.split(".")
    table: Any = document
    for step in path:
        if isinstance(table, list):
            table = next((entry for number, entry in enumerate(table, 1) if isinstance(entry, dict)
                          and step in (entry["name"], str(number))), None)
        elif isinstance(table, dict):
            table = table.setdefault(step, {})
    if not isinstance(table, dict):
        raise InputError(f"'set' has '{key}', which is no whole key of the model. Name one, such "
                         "as state.NAME.sigma, and give a vector a list.")
    table[last] = value


def _lines(table: dict[str, Any]) -> str:
    return "".join(f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else to_toml(key, key)} = "
                   f"{to_toml(value, key)}\n" for key, value in table.items())


def scenario_text(model: Model, settings: Settings) -> str:
    writer = _Writer(model)
    kinds = ("state", "rotation", "input", "disturbance", "measurement")
    parts = {kind: [(part, _table_of(part)) for part in getattr(model, kind + "s")]
             for kind in kinds}
    step = "rate" if model.is_continuous else "next"
    for prefix in ("", "true_"):
        writer.add_equations(prefix + "plant",
                             [(*own, prefix + step) for own in parts["state"]] +
                             [(*own, prefix + "rate") for own in parts["rotation"]])
        writer.add_equations(prefix + "measure",
                             [(part, table, prefix + ("rotation" if part.rotation else "value"))
                              for part, table in parts["measurement"]])
    writer.add_equations("when", [(*own, "when") for own in parts["measurement"]])
    writer.add_equations("input_values", [(*own, "value") for own in parts["input"]])

    document: dict[str, Any] = {"format_version": 1}
    document |= {kind: [table for _, table in parts[kind]] for kind in kinds}
    document["constants"] = {constant.name: constant.value for constant in model.constants}
    document["definitions"] = writer.definitions
    for key, matrix in [("prior.covariance", model.prior_covariance),
                        ("model.process_covariance", model.process_covariance),
                        ("noise.correlation", model.correlation)]:
        if matrix:
            _assign(document, key, matrix)
    if model.prior_covariance:
        for _, table in parts["state"] + parts["rotation"]:
            del table["sigma"]
    for key, value in keyed(settings, "set").items():
        _assign(document, key, value)

    sections = {key: document.pop(key) for key in (*kinds, "constants", "definitions")}
    text = _lines(document)
    for key, section in sections.items():
        for table in filter(None, section if key in kinds else [section]):
            text += (f"\n[[{key}]]\n" if key in kinds else f"\n[{key}]\n") + _lines(table)
    return text
