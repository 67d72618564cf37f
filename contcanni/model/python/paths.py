"""Every path through a function's `if` statements, joined into one term for each of its values."""

import dis
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...expressions.expression import COMPARISONS, apply
from .places import place_of
from .terms import ANSWER, NeedsValue, Term, chosen

_MOST_PATHS, _MOST_TESTS = 1024, 60  # and tests along one path


class _Undecided(BaseException):
    """The function has come to a new test. It is no Exception, so that the function's own `except` lets it pass."""


class Raised(Exception):
    """The function has come to a `raise` or a failed `assert` of its own."""


def _implied(test: Term, answers: Mapping[Term, bool]) -> bool | None:
    """What earlier comparisons of the same term with numbers, or of the same two terms, say of this one."""
    if test in answers or test.op not in COMPARISONS:
        return answers.get(test)
    terms = list(dict.fromkeys(arg for arg in test.args if isinstance(arg, Term)))
    alike = [other for other in answers if other.op in COMPARISONS and _terms_of(other) == _terms_of(test)]
    marks = np.unique([0.0, *(arg for other in (test, *alike) for arg in other.args if not isinstance(arg, Term))])
    trials = np.concatenate((marks, np.nextafter(marks, -np.inf), np.nextafter(marks, np.inf)))

    def holds(other: Term) -> Any:
        return apply(other.op, *(trials * (arg is terms[0]) if isinstance(arg, Term) else arg for arg in other.args))

    is_possible = np.all([np.ones(len(trials)), *(holds(other) == answers[other] for other in alike)], axis=0)
    outcomes = np.unique(holds(test)[is_possible])
    return bool(outcomes[0]) if len(outcomes) == 1 else None


def _terms_of(test: Term) -> set[int]:
    return {id(arg) for arg in test.args if isinstance(arg, Term)}


def _is_own_raise(error: Exception) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    if trace is None or not place_of(error).startswith(f"line {trace.tb_lineno} of {trace.tb_frame.f_code.co_name}"):
        return False
    is_raise = dis.opname[trace.tb_frame.f_code.co_code[trace.tb_lasti]] == "RAISE_VARARGS"
    return is_raise and not isinstance(error, NeedsValue | InputError) and error.__context__ is None


class Paths:
    """`call` gives the function's values. A test of `parameters` alone is no kink, and Python needs their values."""

    def __init__(self, call: Callable[[], Sequence[Any]], parameters: Container[str]) -> None:
        self._call, self._parameters, self._count = call, parameters, 0
        self.guards: dict[str, None] = {}  # the places at which some states make the function raise

    def values(self, answers: Mapping[Term, bool], depth: int = 0) -> Sequence[Any]:
        """On all the paths that agree with these answers."""
        try:
            return self._run(answers)
        except _Undecided as undecided:
            test, self._count = undecided.args[0], self._count + 1
            if self._count > _MOST_PATHS or depth > _MOST_TESTS:
                raise InputError(
                    f"{place_of(undecided)}the function has too many paths through its tests of the states; a loop"
                    " cannot end on one, and np.where, or nonnegative=True, can replace many an `if`"
                ) from None
        is_fixed, sides = all(name in self._parameters for name in test.names()), []
        if is_fixed and sum(self._raises({**answers, test: answer}) for answer in (True, False)) != 1:
            raise NeedsValue(test, "if")
        for answer in (True, False):
            try:
                sides.append(self.values({**answers, test: answer}, depth + 1))
            except Raised as raised:
                if not answer and not sides:
                    raise
                self.guards |= dict.fromkeys(raised.args * (not is_fixed))
        return [chosen(test, *pair) for pair in zip(sides[0], sides[-1])]

    def _raises(self, answers: Mapping[Term, bool]) -> bool:
        try:
            self._run(answers)
        except (Exception, _Undecided) as error:
            return isinstance(error, Raised)
        return False

    def _run(self, answers: Mapping[Term, bool]) -> Sequence[Any]:
        def answer(test: Term) -> bool:
            if test.op in ("and", "or", "not") and test.args:
                truths = map(bool, test.args)
                return all(truths) if test.op == "and" else any(truths) == (test.op == "or")
            if (known := _implied(test, answers)) is None:
                raise _Undecided(test)
            return known

        token = ANSWER.set(answer)
        try:
            return self._call()
        except Exception as error:
            if _is_own_raise(error):
                raise Raised(place_of(error)) from error
            raise
        finally:
            ANSWER.reset(token)
