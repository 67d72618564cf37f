"""Judging a formula at many parameter sets."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ..analysis.formula import derived
from ..analysis.restarts import is_of_limit_cycle
from ..analysis.tracking import SPREAD, Samples
from ..arrays import Array
from ..errors import ComputationError, assignments
from ..formulas.agreement import relative
from ..results.branch import SpecialPoint
from .verdicts import BY_GRAVITY, Finding, cell, with_note

_MOST_NAMES = 12  # in a note


def _stated(samples: Samples) -> str:
    given = samples.found[0].parameters
    around = {name: sorted((value / SPREAD, value * SPREAD)) for name, value in given.items()}
    usual = [name for name, ends in samples.ranges.items() if around.get(name) == list(ends)]
    spans = [f"{name} from {low:g} to {high:g}" for name, (low, high) in samples.ranges.items() if name not in usual]
    more = ", ..." if len(usual) > _MOST_NAMES else ""
    others = f"{', '.join(usual[:_MOST_NAMES])}{more} within a factor of {SPREAD}"
    return ", ".join(spans + ([others] if usual else []))


def over_samples(
    finding: Finding, samples: Samples, printed: Array, computed: Array, sizes: Array, verdicts: Sequence[str]
) -> Finding:
    """The finding at the given set, with the verdict of the worst one. `sizes` is what a difference is set against."""
    if samples.tried == 1:
        return finding
    if len(samples.found) == 1 and finding.verdict != "refuted":
        note = (
            f"It holds at the given parameters, but the point could not be followed to any of {samples.tried - 1} other"
            f" sets, with {_stated(samples)}. Give `ranges` in which it exists."
        )
        return replace(with_note(finding, note), verdict="undetermined")
    verdicts = [finding.verdict, *verdicts[1:]]
    misses, count, failures = relative(computed - printed, sizes), len(verdicts), verdicts.count("refuted")
    k = max(range(count), key=lambda k: (BY_GRAVITY.index(verdicts[k]), misses[k]))
    parameters = {name: samples.found[k].parameters[name] for name in samples.ranges}
    missed, sets = samples.tried - count, f"{count} parameter set{'s' if count > 1 else ''}"
    lost = f" It could not be followed to {missed} more, as where it ceases to exist." if missed > 0 else ""
    note = f"Tried at {sets}, following the same point, with {_stated(samples)}.{lost}"
    if failures:
        note += f" It fails at {failures}{(', though not at the given one' if verdicts[0] != 'refuted' else '')}."
        note += " `ranges` can hold a parameter that it is not meant to cover." if verdicts[0] != "refuted" else ""
    elif verdicts[k] == "undetermined":
        note += f" At {verdicts.count('undetermined')} of them rounding hides whether it holds."
    note += (
        f" The worst has {cell(printed[k], 7)} against a computed {cell(computed[k], 7)}, a relative difference of"
        f" {misses[k]:.0e}, at {assignments(parameters, 4, _MOST_NAMES)}."
    )
    return replace(
        with_note(finding, note),
        verdict=verdicts[k],
        sets=count,
        worst={"parameters": parameters, "printed": float(printed[k]), "computed": float(computed[k])},
        pairs=list(zip(printed.tolist(), computed.tolist())),
        nature="in part" if failures and any(verdict != "refuted" for verdict in verdicts[1:]) else None,
    )


def with_formula(finding: Finding, point: SpecialPoint, samples: Samples) -> Finding:
    """With our own formula beside the one that is checked, if one can be derived."""
    if is_of_limit_cycle(point):
        return finding
    with suppress(ComputationError):
        found = derived(point, samples)
        return replace(finding, formula={"equation": found.equation, "latex": found.latex, "zeros": found.zeros})
    return finding


def over_variants(finding: Finding, others: Sequence[tuple[Mapping[str, float], Finding]]) -> Finding:
    """The same, for a claim that has been checked afresh at other parameters."""
    if not others or finding.verdict == "undetermined":
        return finding

    def badness(other: Finding) -> tuple[int, float]:
        size = abs(other.printed) if isinstance(other.printed, float) else 0
        return BY_GRAVITY.index(other.verdict), abs(other.difference or 0) / (size or 1)

    parameters, worst = max(others, key=lambda pair: badness(pair[1]))
    failures = sum(other.verdict == "refuted" for other in (finding, *(other for _, other in others)))
    note = f"Tried at {1 + len(others)} parameter sets" + (f"; it fails at {failures}." if failures else ".")
    if worst.verdict == "undetermined":
        note += f" At {assignments(parameters, 4, _MOST_NAMES)} it is undetermined. {worst.note}"
    elif worst.verdict == "refuted" or worst.difference is not None:
        note += (
            f" The worst of the others has {cell(worst.printed, 7)} against a computed {cell(worst.computed, 7)}, at"
            f" {assignments(parameters, 4, _MOST_NAMES)}."
        )
    return replace(
        with_note(finding, note),
        verdict=max(finding.verdict, worst.verdict, key=BY_GRAVITY.index),
        sets=1 + len(others),
        worst={"parameters": dict(parameters), "printed": worst.printed, "computed": worst.computed},
    )
