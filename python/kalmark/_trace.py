"""Records a function's arithmetic, from which Kalmark takes its derivatives and its code.

NumPy hands its ufuncs and functions to `Expr` and `ExprArray` through its two protocols. A plain
list or array of objects has neither, so there NumPy runs its own code on the elements.
"""

from __future__ import annotations

import contextlib
import inspect
import math
import traceback
from numbers import Real
from typing import Any, Callable, Iterator, NoReturn, Optional

import numpy as np

from ._core import InputError

# By their names in NumPy.
_RECORDED = """add subtract multiply divide power negative absolute arccos arcsin arctan arctan2 cos
    cosh exp floor hypot log maximum minimum sin sinh sqrt tan tanh""".split()
_USE_OWN_ARRAY = "Make that list or array with kalmark.array([...])."

Step = tuple[str, list[int], float]


class Trace:
    """The steps of one call. Operands number the call's arguments, and then the steps."""

    def __init__(self) -> None:
        self.arguments = 0
        self.steps: list[Step] = []
        self.outputs: list[int] = []
        self.swallowed_refusal = ""

    def take_arguments(self, count: int) -> ExprArray:
        first, self.arguments = self.arguments, self.arguments + count
        values = [Expr(self, index) for index in range(first, self.arguments)]
        return np.array(values, dtype=object).view(ExprArray)

    def index_of(self, value: Any) -> int:
        if value is np.ma.masked:
            raise InputError("A model's function uses a masked value, which is no number. Fill it.")
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Expr):
            if not isinstance(value, (Real, np.bool_)):
                raise InputError(f"A model's function gave {value!r:.80}. Give a number.")
            return self._add("", [], float(value))
        if value._trace is not self:
            raise InputError(
                "A model's function kept a value from an earlier call. Compute it afresh.")
        return value._index

    def step_of(self, index: int) -> Step:
        """A constant has no name."""
        place = index - self.arguments
        return self.steps[place] if place >= 0 else ("argument", [], 0)

    def value_of(self, index: int) -> Any:
        name, _, constant = self.step_of(index)
        return Expr(self, index) if name else constant

    def record(self, name: str, operands: tuple[Any, ...]) -> Expr:
        indices = [self.index_of(value) for value in operands]
        # sin(y) / y has no value at 0. numpy.sinc comes to this on a plain list.
        if name == "divide" and self.step_of(indices[0])[:2] == ("sin", indices[1:]):
            name, indices = "sinc", indices[1:]
        return Expr(self, self._add(name, indices, 0))

    @contextlib.contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Around the call. Gives the reason where NumPy's own code fails on traced values."""
        try:
            yield
        except IndexError as error:
            if "(or boolean) type" not in str(error):
                raise
            raise InputError("A model's function is traced once, so it cannot index by a state or "
                             "a comparison. Use numpy.where or numpy.interp.") from error
        except TypeError as error:
            frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
            if "dtype('O')" not in str(error) and "loop of ufunc" not in str(error):
                raise
            raise InputError(
                f"{_numpy_function(frames) or 'NumPy'} cannot take a plain list or array that "
                f"mixes states with numbers. {_USE_OWN_ARRAY}") from error
        if self.swallowed_refusal:
            raise InputError(self.swallowed_refusal)

    def _add(self, name: str, operands: list[int], constant: float) -> int:
        self.steps.append((name, operands, constant))
        return self.arguments + len(self.steps) - 1


def _numpy_function(frames: list[Any]) -> Optional[str]:
    """The name by which NumPy was entered, if the last of these frames are its own."""
    name = None
    for frame in reversed(frames):
        if not frame.f_globals.get("__name__", "").startswith("numpy"):
            break
        name = "numpy." + frame.f_code.co_name
    return name


def _numpy_caller() -> Optional[str]:
    """For a method of Expr."""
    frames = [frame for frame, _ in traceback.walk_stack(inspect.currentframe())]
    return _numpy_function(frames[:1:-1])


def recording(name: str, plain: Callable[..., Any]) -> Callable[..., Any]:
    """A function that records a step where any operand is traced."""
    def apply(*operands: Any) -> Any:
        for operand in operands:
            if isinstance(operand, Expr):
                return operand._trace.record(name, operands)
        return plain(*operands)
    return apply


branch = recording("if_less", lambda a, b, then, otherwise: then if a < b else otherwise)


def select(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`. A comparison's own branch serves, as one switch."""
    if not isinstance(condition, Expr):
        return then if condition else otherwise
    name, operands, _ = condition._trace.step_of(condition._index)
    if name != "if_less":
        return branch(0, abs(condition), then, otherwise)
    a, b, if_so, if_not = map(condition._trace.value_of, operands)
    return branch(a, b, select(if_so, then, otherwise), select(if_not, then, otherwise))


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: recording(name, getattr(np, name)) for name in _RECORDED}
_FUNCTIONS.update(
    true_divide=_FUNCTIONS["divide"],
    float_power=_FUNCTIONS["power"],
    fabs=_FUNCTIONS["absolute"],
    positive=lambda x: x,
    conjugate=lambda x: x,
    square=lambda x: x * x,
    reciprocal=lambda x: 1 / x,
    sign=lambda x: branch(x, 0, -1, branch(0, x, 1, 0)),
    ceil=lambda x: -np.floor(-x),
    floor_divide=lambda a, b: np.floor(a / b),
    remainder=lambda a, b: a - b * np.floor(a / b),
    clip=lambda x, low, high: np.minimum(np.maximum(x, low), high),
    log2=lambda x: np.log(x) / math.log(2),
    log10=lambda x: np.log(x) / math.log(10),
    radians=lambda x: x * (math.pi / 180),
    deg2rad=lambda x: x * (math.pi / 180),
    degrees=lambda x: x * (180 / math.pi),
    rad2deg=lambda x: x * (180 / math.pi),
    heaviside=lambda x, at_zero: branch(x, 0, 0, branch(0, x, 1, at_zero)),
    less=lambda a, b: branch(a, b, 1, 0),
    greater=lambda a, b: branch(b, a, 1, 0),
    less_equal=lambda a, b: branch(b, a, 0, 1),
    greater_equal=lambda a, b: branch(a, b, 0, 1),
    equal=lambda a, b: branch(a, b, 0, branch(b, a, 0, 1)),
    not_equal=lambda a, b: branch(a, b, 1, branch(b, a, 1, 0)),
    logical_not=lambda a: select(a, 0, 1),
    logical_and=lambda a, b: select(a, select(b, 1, 0), 0),
    logical_or=lambda a, b: select(a, 1, select(b, 1, 0)),
    logical_xor=lambda a, b: select(a, select(b, 0, 1), select(b, 1, 0)),
)
_FUNCTIONS.update(invert=_FUNCTIONS["logical_not"], **{
    f"bitwise_{name}": _FUNCTIONS[f"logical_{name}"] for name in ("and", "or", "xor")})

_TESTS = ("less", "greater", "equal", "not_equal", "logical_", "bitwise_", "invert")

# NumPy's functions that are no ufuncs, and that its own code cannot trace. _functions.py fills it.
ARRAY_FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}


def _wrapped(result: Any) -> Any:
    is_traced = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(ExprArray) if is_traced else result


def objects(values: Any) -> Any:
    """As a plain array of objects."""
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise InputError("A model's function uses a masked value, which is no number. Fill it.")
    return np.asarray(values, dtype=object)


def elementwise(function: Callable[..., Any], *operands: Any) -> Any:
    return _wrapped(np.frompyfunc(function, len(operands), 1)(*map(objects, operands)))


def _applied(name: str, operands: tuple[Any, ...]) -> Any:
    """With NumPy's rule for truth values, whose sum is their `or`."""
    are_truths = all(isinstance(value, (Truth, bool, np.bool_)) for value in operands)
    name = {"add": "logical_or", "multiply": "logical_and"}.get(name, name) if are_truths else name
    result = _FUNCTIONS[name](*operands)
    if not name.startswith(_TESTS):
        return result
    return Truth(result._trace, result._index) if isinstance(result, Expr) else bool(result)


def _reduced(ufunc: np.ufunc, values: Any, mask: Any, options: dict[str, Any]) -> Any:
    if mask is not True:
        neutral = options.get("initial") if ufunc.identity is None else ufunc.identity
        if neutral is None:
            raise InputError(f"With where=, reducing by numpy.{ufunc.__name__} needs initial=.")
        values = elementwise(select, mask, values, neutral)
    options.pop("dtype", None)
    pairwise = np.frompyfunc(_FUNCTIONS[ufunc.__name__], 2, 1, identity=ufunc.identity)
    return _wrapped(pairwise.reduce(objects(values), **options))


def _apply_ufunc(_: Any, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
    name = ufunc.__name__
    targets = options.pop("out", ())
    mask = options.pop("where", True)
    if name in _FUNCTIONS and method == "__call__":
        result = elementwise(lambda *own: _applied(name, own), *operands)
        if mask is not True:
            if not targets:
                raise InputError(f"Without out=, numpy.{name} leaves no value where its where= is "
                                 "false. Write numpy.where(condition, value, otherwise).")
            result = elementwise(select, mask, result, targets[0])
    elif name in _FUNCTIONS and method == "reduce":
        result = _reduced(ufunc, operands[0], mask, options)
    elif name in ("add", "subtract", "multiply", "matmul") and mask is True:
        result = _wrapped(getattr(ufunc, method)(*map(objects, operands), **options))
    else:
        raise InputError(
            f"A model cannot use numpy.{name}{'' if method == '__call__' else '.' + method}. Write "
            f"it with {', '.join(_RECORDED)}, where or if_less.")
    for target in targets:
        if getattr(target, "dtype", None) != object and has_traced(result):
            raise InputError(
                f"numpy.{name} cannot put a state into an array of plain numbers, by out= or in "
                "place. Make that array from a list, with zeros_like(x) or with dtype=object, or "
                "write numpy.where(condition, value, otherwise).")
        target[...] = result
    return _wrapped(targets[0]) if targets else result


def has_traced(values: Any) -> bool:
    return any(isinstance(value, Expr) for value in objects(values).flat)


def _apply_function(self: Any, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
    if func in ARRAY_FUNCTIONS:
        return ARRAY_FUNCTIONS[func](*args, **kwargs)
    return np.empty(0).__array_function__(func, (np.ndarray,), args, kwargs)


class Expr(np.lib.mixins.NDArrayOperatorsMixin):
    """What a model's function gets in place of a number. It has arithmetic, but no value."""

    def __init__(self, trace: Trace, index: int) -> None:
        self._trace = trace
        self._index = index

    def __repr__(self) -> str:
        return f"<kalmark.Expr {self._index}>"

    def __getattr__(self, name: str) -> Any:
        # On a plain array of objects, numpy.sin calls each element's sin().
        if name not in _FUNCTIONS:
            raise AttributeError(f"'Expr' object has no attribute '{name}'")
        return lambda *others, out=None: _FUNCTIONS[name](self, *others)

    def __pos__(self) -> Expr:
        return self

    # A number does not change in place.
    __iadd__ = np.lib.mixins.NDArrayOperatorsMixin.__add__
    __isub__ = np.lib.mixins.NDArrayOperatorsMixin.__sub__
    __imul__ = np.lib.mixins.NDArrayOperatorsMixin.__mul__
    __itruediv__ = np.lib.mixins.NDArrayOperatorsMixin.__truediv__
    __ifloordiv__ = np.lib.mixins.NDArrayOperatorsMixin.__floordiv__
    __imod__ = np.lib.mixins.NDArrayOperatorsMixin.__mod__
    __ipow__ = np.lib.mixins.NDArrayOperatorsMixin.__pow__
    __iand__ = np.lib.mixins.NDArrayOperatorsMixin.__and__
    __ior__ = np.lib.mixins.NDArrayOperatorsMixin.__or__

    __array_ufunc__ = _apply_ufunc
    __array_function__ = _apply_function

    def __bool__(self) -> bool:
        caller = _numpy_caller()
        if caller == "numpy.sinc":
            return False  # It asks whether x is 0, where the recorded sinc needs no help.
        message = (
            f"A model's function is traced once, so {caller or 'it'} cannot branch on a state, as "
            "`if`, `and` and `max` do. Write numpy.where(a < b, then, otherwise), kalmark.if_less "
            "or numpy.maximum. To compare a plain array of states, make it with kalmark.array.")
        # NumPy 1.24 takes a failed == or != of a plain array for a plain False or True.
        if self._is_equality():
            self._trace.swallowed_refusal = message
        raise InputError(message)

    def _is_equality(self) -> bool:
        name, operands, _ = self._trace.step_of(self._index)
        # It is a branch on a < b, and else one on b < a.
        return name == "if_less" and self._trace.step_of(operands[3])[0] == "if_less"

    def __float__(self) -> NoReturn:
        if caller := _numpy_caller():
            raise InputError(f"{caller} makes plain numbers of a plain list or array, and a state "
                             f"has none while it is traced. {_USE_OWN_ARRAY}")
        raise InputError(
            "A model's function is traced once, so its arguments have no numbers yet. Use numpy's "
            "functions and not math's, and make an array from a list, or with dtype=object.")

    __int__ = __float__


class Truth(Expr):
    """What a comparison gives: 1 or 0."""


class ExprArray(np.ndarray):  # type: ignore[type-arg]
    """An array of those, on which functions such as numpy.maximum work too."""

    __array_ufunc__ = _apply_ufunc
    __array_function__ = _apply_function
