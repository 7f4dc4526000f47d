"""Feedback on the computer exercises."""

from typing import Any

import numpy as np

NOT_ATTEMPTED = "Not attempted yet: fill in the starter cell above, then run this one again."


def self_check(
    answer: Any, expected: Any, *, hint: str, rtol: float = 1e-6, atol: float = 0.0
) -> None:
    """Say whether an answer is right, and raise ``AssertionError`` with the fault if it is not.

    Parameters
    ----------
    answer : object
        The student's answer. None means that the exercise has not been attempted.
    expected : float, array or callable
        The right value, or a function that says whether an answer is acceptable.
    hint : str
        The likely cause of a wrong answer.
    rtol, atol : float
        How close a number must be.

    Examples
    --------
    >>> self_check(3.0, 3, hint="Do not subtract 3.")
    Correct.
    >>> self_check(0.0, 3, hint="Do not subtract 3.")
    Traceback (most recent call last):
    AssertionError: 0 is too small. Do not subtract 3.
    """
    if answer is None:
        print(NOT_ATTEMPTED)
        return
    if callable(expected):
        fault = "" if expected(answer) else "Not right yet."
    else:
        fault = _fault(answer, np.asarray(expected, dtype=float), rtol, atol)
    if fault:
        raise AssertionError(f"{fault} {hint}")
    print("Correct.")


def _fault(answer: Any, expected: np.ndarray, rtol: float, atol: float) -> str:
    try:
        given = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        return f"Expected numbers, not {type(answer).__name__}."
    if given.shape != expected.shape:
        return f"Expected shape {expected.shape}, not {given.shape}."
    wrong = np.flatnonzero(~np.isclose(given, expected, rtol=rtol, atol=atol))
    if wrong.size == 0:
        return ""
    value, target = given.flat[wrong[0]], expected.flat[wrong[0]]
    kind = "too small" if value < target else "too large" if value > target else "not a number"
    return f"{value:g}{f' (entry {wrong[0]})' if given.ndim else ''} is {kind}."
