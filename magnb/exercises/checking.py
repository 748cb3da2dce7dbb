"""Run a student's function on a small example, and say what its result suggests."""

import copy
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import numpy as np
from IPython.display import display

from magnb._types import Array
from magnb.errors import MagnbError
from magnb.plots.notes import boxed

Outcome = Literal["right", "wrong", "unsolved"]
_LOOK = {
    "right": ("Right.", "#009E73"),
    "wrong": ("Not yet.", "#D55E00"),
    "unsolved": ("Your turn.", "#999999"),
}


@dataclass(frozen=True)
class Exercise:
    """A function for the student to write.

    example: makes the arguments to try it on. They must tell the answer from every mistake.
    answer: a right version of the function.
    mistakes: likely wrong versions, each under the hint that it earns.
    returns: what the function returns, in words; one entry for each value of a tuple.
    tolerance: relative to the largest value in each column of the answer.
    """

    example: Callable[[], tuple[Any, ...]]
    answer: Callable[..., Any]
    mistakes: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    returns: tuple[str, ...] = ("the result",)
    tolerance: float = 1e-6


@dataclass(frozen=True)
class Verdict:
    """How an attempt went, and a sentence about it."""

    outcome: Outcome
    hint: str


def check(name: str, attempt: Callable[..., Any]) -> None:
    """Show whether a function solves the named exercise, with a hint if it does not.

    A wrong or unfinished attempt never raises, so the rest of the notebook still runs.
    """
    verdict = judge(find(name), attempt)
    heading, colour = _LOOK[verdict.outcome]
    record = {"check": {"exercise": name, "outcome": verdict.outcome}}
    display(boxed(f"**{heading}** {verdict.hint}", colour), raw=True, metadata=record)


def catalogue() -> dict[str, Exercise]:
    """Every exercise, under its name `<module>.<key in its EXERCISES>`."""
    modules = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    return {f"{m}.{key}": exercise for m in modules for key, exercise in _of(m).items()}


def find(name: str) -> Exercise:
    """One exercise. Only its own module is imported."""
    module, _, key = name.partition(".")
    if not Path(__file__).with_name(f"{module}.py").is_file() or key not in _of(module):
        raise MagnbError(f"There is no exercise {name!r}. There are: {', '.join(catalogue())}.")
    return _of(module)[key]


def _of(module: str) -> Mapping[str, Exercise]:
    return getattr(import_module(f"magnb.exercises.{module}"), "EXERCISES", {})


def judge(exercise: Exercise, attempt: Callable[..., Any]) -> Verdict:
    """Compare an attempt with the answer, then with the known mistakes, then by its pattern."""
    if not callable(attempt):
        return Verdict("wrong", "Give `check` your function itself: its name, without brackets.")
    arguments = exercise.example()

    def result_of(function: Callable[..., Any]) -> Any:
        with np.errstate(all="ignore"):
            return function(*copy.deepcopy(arguments))

    try:
        result = result_of(attempt)
    except Exception as error:  # Whatever a student's code raises is theirs to read.
        return _verdict_on_error(error, arguments)
    if _has_blank(result):
        return Verdict("unsolved", "Replace each `...` above, return the result, and run again.")
    count = len(exercise.returns)
    if (mine := _as_arrays(result, count)) is None:
        wanted = ", then ".join(exercise.returns)
        return Verdict("wrong", f"Return {wanted}, as plain numbers or NumPy arrays.")

    def equals(function: Callable[..., Any]) -> bool:
        theirs = _as_arrays(result_of(function), count)
        return theirs is not None and all(
            _same(a, b, exercise.tolerance) for a, b in zip(mine, theirs, strict=True)
        )

    if equals(exercise.answer):
        return Verdict(
            "right", "Your function agrees with ours on an example that it has not seen."
        )
    for hint, mistake in exercise.mistakes.items():
        if equals(mistake):
            return Verdict("wrong", hint)
    right = _as_arrays(result_of(exercise.answer), count) or []
    hints = (
        _pattern(what, got, want, exercise.tolerance)
        for what, got, want in zip(exercise.returns, mine, right, strict=True)
        if not _same(got, want, exercise.tolerance)
    )
    return Verdict("wrong", next(hints))


def _verdict_on_error(error: Exception, arguments: tuple[Any, ...]) -> Verdict:
    if isinstance(error, NotImplementedError) or "ellipsis" in str(error):
        return Verdict("unsolved", "Replace each `...` above, and run again.")
    hint = f"Your function stopped with `{type(error).__name__}: {str(error).strip()}`."
    if isinstance(error, ValueError | IndexError):
        shapes = ", ".join(str(np.shape(argument)) for argument in arguments)
        hint += f" Check the shapes: its arguments had {shapes}."
    return Verdict("wrong", hint)


def _has_blank(result: Any) -> bool:
    """Whether a result is missing, or still holds the starter's `...` somewhere."""
    if isinstance(result, np.ndarray) and result.dtype == object:
        result = list(result.ravel())
    if isinstance(result, tuple | list):
        return any(map(_has_blank, result))
    return result is None or result is Ellipsis


def _as_arrays(result: Any, count: int) -> list[Array] | None:
    """The `count` values of a result, or None if it is not that many arrays of numbers."""
    try:
        values = [np.asarray(value, dtype=float) for value in ([result] if count == 1 else result)]
    except (TypeError, ValueError):
        return None
    return values if len(values) == count else None


def _agrees(got: Array, want: Array, tolerance: float) -> Array:
    """Which entries agree. Each column has its own scale, since columns differ in their units."""
    sizes = np.nan_to_num(np.abs(want))
    scale = sizes.max(axis=0) if want.ndim else sizes
    return np.asarray(np.isclose(got, want, 0, tolerance * scale + 1e-12, equal_nan=True))


def _same(got: Array, want: Array, tolerance: float) -> bool:
    if got.size == want.size == 1:
        got = got.reshape(want.shape)
    return got.shape == want.shape and bool(_agrees(got, want, tolerance).all())


def _pattern(what: str, got: Array, want: Array, tolerance: float) -> str:
    """A hint for a mistake that nobody foresaw, from how the result differs."""
    if got.shape != want.shape:
        hint = f"The shape of {what} is {got.shape}, and should be {want.shape}."
        if got.shape == want.shape[::-1]:
            return f"{hint} Rows and columns are swapped."
        if got.shape[:-1] == want.shape[:-1] and got.shape < want.shape and got.ndim:
            return f"{hint} Is a term missing?"
        return hint
    if not np.isfinite(got[np.isfinite(want)]).all():
        return f"There is a NaN or an infinity in {what}. Look for a division by zero."
    if _same(-got, want, tolerance):
        return f"The size of {what} is right, but the sign is wrong."
    if want.size == 1:
        return f"You get {got.item():.6g} for {what}, and we get {want.item():.6g}."
    factor = np.nansum(got * want) / np.nansum(want**2)
    if factor and _same(got / factor, want, tolerance):
        return f"Every value of {what} is {factor:.4g} times the right one. Look for a factor."
    if _same(got - (shift := np.nanmean(got - want)), want, tolerance):
        return f"Every value of {what} is off by {shift:.4g}. Is a constant term missing?"
    return _where_wrong(what, got, want, tolerance)


def _where_wrong(what: str, got: Array, want: Array, tolerance: float) -> str:
    def columns_equal_to(values: Array) -> Array:
        by_column = _agrees(values, want, tolerance).reshape(-1, want.shape[-1])
        return np.asarray(by_column.all(axis=0))

    wrong = np.flatnonzero(~columns_equal_to(got))
    if len(wrong) == want.shape[-1]:
        return (
            f"The shape of {what} is right, but not the values. Follow the equation term by term."
        )
    kind = "entries" if want.ndim == 1 else "columns"
    listed = ", ".join(map(str, wrong[:8])) + (" and more" if len(wrong) > 8 else "")
    fault = "have the wrong sign" if columns_equal_to(-got)[wrong].all() else "differ"
    return f"Part of {what} is right. Counting from 0, these {kind} {fault}: {listed}."
