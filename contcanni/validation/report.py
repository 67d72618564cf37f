"""Running studies, and the table of their claims."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..errors import ContcanniError
from ..files import PathLike
from ..progress import Progress
from ..results.saving import FORMAT, Savable, plain
from ..version import __version__
from .study import Claim, Study
from .verdicts import VERDICTS, Finding, NotApplicable, cell


@dataclass(frozen=True)
class Outcome:
    """A checked claim."""

    id: str
    paper: str
    where: str
    statement: str
    printed: float | str | None
    computed: float | str | None
    difference: float | None
    verdict: str
    recorded: str
    as_recorded: bool
    note: str
    table: Sequence[Sequence[str]]
    pycont: float | None


@dataclass(frozen=True)
class Skipped:
    id: str
    paper: str
    statement: str
    note: str


@dataclass(frozen=True, repr=False)
class Report(Savable):
    """The checked `claims`, and those `skipped` because parameters were changed."""

    studies: Sequence[Study]
    claims: Sequence[Outcome]
    skipped: Sequence[Skipped]
    warnings: Sequence[str] = ()

    @property
    def ok(self) -> bool:
        """Whether every paper's claim has its recorded verdict, and every threshold of a user's model holds."""
        return all(claim.as_recorded for claim in self.claims)

    def write(self, folder: PathLike) -> None:
        """Write the report as a page.

        Parameters
        ----------
        folder : path
            For index.html, with claims.json and the figures beside it. It is made if need be.

        Returns
        -------
        None

        Examples
        --------
        >>> import contcanni as cc
        >>> fold = cc.Threshold("LP", "h", (0, 1), value=0.25)
        >>> cc.validate(cc.Model.ode({"x": "x*(1 - x) - h"}, {"h": 0}), thresholds=[fold]).write("report")
        """
        from .page import write_report

        write_report(self, folder)

    def to_dict(self) -> dict[str, Any]:
        changes = {name: value for study in self.studies for name, value in study.changes.items()}
        tables = {"claims": list(map(asdict, self.claims)), "skipped": list(map(asdict, self.skipped))}
        return plain({"format": FORMAT, "content": "claims", "version": __version__, "changes": changes, **tables})

    def rows(self) -> Iterator[Sequence[object]]:
        keys: tuple[str, ...] = (
            "id",
            "paper",
            "where",
            "statement",
            "printed",
            "computed",
            "difference",
            "verdict",
            "recorded",
            "note",
        )
        keys += ("pycont",)
        yield keys
        yield from ([getattr(claim, key) for key in keys] for claim in self.claims)

    def tally(self) -> str:
        counts = Counter(claim.verdict for claim in self.claims)
        return f"{len(self.claims)} claim{'s' * (len(self.claims) != 1)}: " + (
            ", ".join(f"{counts[v]} {v}" for v in VERDICTS if counts[v]) or "none applies"
        )

    def agreement(self) -> str:
        both = [(c.pycont, c.computed) for c in self.claims if c.pycont is not None and isinstance(c.computed, float)]
        if not both:
            return ""
        gap = max(abs(pycont - audited) / max(abs(audited), 1) for pycont, audited in both)
        return (
            f"PyCont located {len(both)} threshold{'s' * (len(both) != 1)}; the engines differ by at most {gap:.0e}"
            " (relative, for values above 1)."
        )

    def summary(self) -> list[str | list[list[str]]]:
        def short(value: float | str | None) -> str:
            return text if len(text := cell(value)) <= 26 else text[:23] + "..."

        rows = [
            [
                c.id,
                short(c.where),
                short(c.printed),
                cell(c.pycont),
                short(c.computed),
                cell(c.difference, 2),
                c.verdict + " !" * (not c.as_recorded),
            ]
            for c in self.claims
        ]
        parts: list[str | list[list[str]]] = [
            [["claim", "where", "printed", "PyCont", "audited", "difference", "verdict"], *rows],
            *filter(None, (self.agreement(), self.tally())),
        ]
        for note in dict.fromkeys(claim.note for claim in self.skipped):
            parts.append(
                f"skipped, because {note}: {', '.join(claim.id for claim in self.skipped if claim.note == note)}"
            )
        parts += [
            f"! {c.id} is {c.verdict}, where {c.recorded} was expected: {c.statement} {c.note}"
            for c in self.claims
            if not c.as_recorded
        ]
        return parts


def check(study: Study, claim: Claim) -> Outcome | Skipped:
    if study.changes and not claim.general:
        return Skipped(
            claim.id, study.name, claim.statement, "the claim is about fixed parameter values, and some were changed"
        )
    failed = False
    try:
        finding = claim.check()
    except NotApplicable as reason:
        return Skipped(claim.id, study.name, claim.statement, str(reason))
    except (ContcanniError, ArithmeticError, ValueError) as error:
        finding, failed = (
            Finding("undetermined", None, None, None, f"The check could not be carried out: {error}."),
            True,
        )
    agrees = not failed and (
        finding.verdict == claim.recorded
        or (finding.verdict, claim.recorded, study.lenient) == ("approximate", "confirmed", True)
    )
    return Outcome(
        claim.id,
        study.name,
        claim.where,
        claim.statement,
        recorded=claim.recorded,
        as_recorded=agrees,
        **asdict(finding),
    )


def run_studies(studies: Sequence[Study], progress: bool | None) -> Report:
    work = [(study, item) for study in studies for item in study.items() if isinstance(item, Claim)]
    results = []
    with Progress("validate", progress, len(work)) as shown:
        for study, claim in work:
            results.append(check(study, claim))
            shown.advance()
    return Report(
        studies, [r for r in results if isinstance(r, Outcome)], [r for r in results if isinstance(r, Skipped)]
    )
