"""A Study: the models of one source, the claims made about them, and their figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from ..analysis.diagram import diagram, explore
from ..analysis.trace import trace
from ..analysis.tracking import columns, draws, samples_around
from ..formulas.agreement import evaluated
from ..model.model import Model
from ..results.branch import SpecialPoint
from ..results.result import Result
from ..survey.diagram import Search
from .sampling import over_samples, with_formula
from .second_engine import with_pycont
from .verdicts import NATURES, PRECISION, Finding, NotApplicable, compare, size_of, verdict_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Canvas: TypeAlias = "Figure"  # Matplotlib is loaded only when one is drawn
Method = TypeVar("Method", bound=Callable[..., Any])

_VARIANTS = 5  # further sets for a claim that is no threshold
_GUESSES, _QUICK_GUESSES = 600, 120  # of the search, at the given set and at those; ample for the papers' models
_FARTHEST = 1e12  # threshold that is followed


@dataclass(frozen=True)
class Claim:
    id: str
    where: str  # the equation or section
    statement: str
    check: Callable[..., Finding]
    recorded: str = "confirmed"  # the verdict that this version of the package is known to reach
    general: bool = False  # whether it is a formula that holds at other parameter values too
    origin: str = "paper"
    nature: str | None = None  # of the fault, if it is recorded as refuted


@dataclass(frozen=True)
class Illustration:
    id: str
    caption: str
    draw: Callable[["Figure"], object]
    general: bool = False


class Conclusion(NamedTuple):
    """What a paper concludes. Whether it stands is read off the claims that it rests on."""

    says: str
    claims: tuple[str, ...]
    remark: str = ""  # shown only if those claims have their recorded verdicts


class Unchecked(NamedTuple):
    """A part of a paper that no claim covers."""

    where: str
    what: str
    reason: str


def _mark(method: Method, build: Callable[[Any], Claim | Illustration]) -> Method:
    method.__dict__.setdefault("marks", []).insert(0, build)
    return method


def claim(
    name: str,
    where: str,
    statement: str,
    recorded: str = "confirmed",
    *,
    general: bool = False,
    ours: bool = False,
    **arguments: Any,
) -> Callable[[Method], Method]:
    """Mark a method as the check of a claim. Stacked, it makes one claim for each set of `arguments`.

    For a refuted claim, `recorded` is the nature of its fault. `ours` marks a correction, formula or repeat of ours.
    """
    verdict, nature = ("refuted", recorded) if recorded in NATURES else (recorded, None)
    rest = verdict, general, "ours" if ours else "paper", nature
    return lambda method: _mark(
        method,
        lambda study: Claim(f"{study.name}-{name}", where, statement, partial(method, study, **arguments), *rest),
    )


def figure(name: str, caption: str, *, general: bool = False) -> Callable[[Method], Method]:
    return lambda method: _mark(
        method, lambda study: Illustration(f"{study.name}-{name}", caption, partial(method, study), general)
    )


class Study:
    """Subclass it for a paper, and mark methods with `claim` and `figure`. They are reported in the order written.

    A general claim must ask `model` for its models each time, so that `touched` shows which changes it has met.
    """

    name: str
    title: str
    citation = ""
    introduction = ""
    lenient = False  # whether `approximate` passes where `confirmed` is expected
    conclusions: ClassVar[tuple[Conclusion, ...]] = ()
    unchecked: ClassVar[tuple[Unchecked, ...]] = ()
    symbols: ClassVar[Mapping[str, str]] = {}  # that the claims use, beyond the models' own names
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}  # within which formulas are tried
    requirements: ClassVar[Mapping[str, str]] = {}  # the paper's assumptions: a test, and its words
    main_models: ClassVar[tuple[str, ...]] = ()  # by default the first
    builders: ClassVar[Mapping[str, Callable[..., Model]]] = {}

    def __init__(self, changes: Mapping[str, float] | None = None, is_variant: bool = False) -> None:
        self.models, self.is_variant, self.touched = self.load_models(), is_variant, set[str]()
        models = self.models.values()
        self.changes = {k: value for k, value in (changes or {}).items() if any(_has(model, k) for model in models)}

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which can be computed again."""
        return {k: v for k, v in vars(self).items() if not isinstance(getattr(type(self), k, None), cached_property)}

    @cached_property
    def _diagram(self) -> Callable[..., Result]:
        return cache(partial(explore, wanted=Search(1, guesses=_QUICK_GUESSES if self.is_variant else _GUESSES)))

    @cached_property
    def trace(self) -> Callable[..., Result]:
        return cache(partial(trace, progress=False))

    def load_models(self) -> dict[str, Model]:
        return {name: build() for name, build in self.builders.items()}

    def model(self, name: str, **hypotheses: float | str) -> Model:
        """A model with the user's changes, and over those the values that a claim presupposes."""
        model = self.models[name]
        changes = {key: value for key, value in self.changes.items() if _has(model, key) and key not in hypotheses}
        self.touched |= changes.keys()
        return model.with_parameters(changes | hypotheses)

    @cached_property
    def violation(self) -> str | None:
        """The paper's assumption that the changes break, if any."""
        for test, words in self.requirements.items():
            if not self.model(next(iter(self.models))).evaluate(test):
                return f"the paper assumes {words}"
        return None

    @cached_property
    def variants(self) -> list[Self]:
        """The study at other parameter sets. There are none if the user has chosen values."""
        sets = [] if self.changes else draws(self.ranges, _VARIANTS)
        return [type(self)({name: float(f"{value:.3g}") for name, value in row.items()}, True) for row in sets]

    def diagram(self, model: Model, free: str, span: tuple[float, float], at: Iterable[float] = ()) -> Result:
        """The equilibria, computed once however many claims ask."""
        return self._diagram(model, free, span, at=tuple(at))

    def main_diagrams(self) -> list[Result]:
        """Those whose proofs the report shows, each in its model's own parameter and range."""
        names = self.main_models or list(self.models)[:1]
        return [diagram(self.model(name), max_period=1, prove=True, progress=False) for name in names]

    def around(self, model: Model, free: str, span: tuple[float, float], threshold: float) -> Result:
        """The diagram over a range widened, if need be, to hold a positive threshold."""
        if not threshold > 0:
            raise NotApplicable(f"the formula gives no positive threshold in {free} at these values")
        if threshold > _FARTHEST:
            raise NotApplicable(
                f"the threshold lies at {free} = {threshold:.2g}, and none is followed past {_FARTHEST:g}"
            )
        low, high = span
        span = low if threshold > low else 0.8 * threshold, high if threshold < high else 1.25 * threshold
        return self.diagram(model, free, span)

    def threshold(
        self,
        formula: str | Callable[[Model], float],
        point: SpecialPoint,
        note: str = "",
        *,
        measure: str | None = None,
        hold: Iterable[str] = (),
    ) -> Finding:
        """A formula for the free parameter, or for `measure`, at the point and as the other parameters move.

        The parameters `hold`, and derived ones, are not moved.
        """
        model, ((free, span),) = point.branch.model, point.ranges.items()
        ranges = {name: ends for name, ends in self.ranges.items() if name in model.structure.constants}
        samples = samples_around(point, ranges | {name: (model.values[name],) * 2 for name in hold})
        values = columns(samples.found)
        if isinstance(formula, str):
            printed = evaluated(model, formula, values)
        else:
            printed = np.array([formula(model.with_parameters(sample.parameters)) for sample in samples.found])
        computed = evaluated(model, measure or free, values)
        sizes = np.abs(printed) if measure else np.array([size_of(value, span) for value in printed])
        verdicts = [verdict_of(abs(gap), size, 0, PRECISION) for gap, size in zip(computed - printed, sizes)]
        finding = with_pycont(
            over_samples(compare(printed[0], computed[0], note), samples, printed, computed, sizes, verdicts),
            point,
            lambda found: model.evaluate(measure or free, {**found.parameters, **found.state}),
        )
        return finding if measure else with_formula(finding, point, samples)

    def items(self) -> Iterator[Claim | Illustration]:
        for owner in reversed(type(self).__mro__):
            for method in vars(owner).values():
                yield from (build(self) for build in getattr(method, "marks", ()))


def _has(model: Model, name: str) -> bool:
    return name in model.parameters or (model.ignore_case and name.casefold() in map(str.casefold, model.parameters))
