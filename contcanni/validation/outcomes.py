"""Checked claims, and their table."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ..results.saving import FORMAT, Savable, plain
from ..version import __version__
from .study import Study
from .verdicts import NATURES, VERDICTS, cell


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
    origin: str
    nature: str | None
    sets: int
    worst: Mapping[str, Any] | None
    pairs: Sequence[tuple[float, float]]
    formula: Mapping[str, Any] | None


@dataclass(frozen=True)
class Skipped:
    id: str
    paper: str
    statement: str
    note: str


@dataclass(frozen=True, repr=False)
class Outcomes(Savable):
    studies: Sequence[Study]
    claims: Sequence[Outcome]
    skipped: Sequence[Skipped]
    warnings: Sequence[str] = ()

    @property
    def ok(self) -> bool:
        """Whether every paper's claim has its recorded verdict, and every threshold of a user's model holds."""
        return all(claim.as_recorded for claim in self.claims)

    def to_dict(self) -> dict[str, Any]:
        changes = {name: value for study in self.studies for name, value in study.changes.items()}
        tables = {"claims": list(map(asdict, self.claims)), "skipped": list(map(asdict, self.skipped))}
        tables["not_checked"] = [{"paper": s.name, **part._asdict()} for s in self.studies for part in s.unchecked]
        return plain({"format": FORMAT, "content": "claims", "version": __version__, "changes": changes, **tables})

    def rows(self) -> Iterator[Sequence[object]]:
        keys: tuple[str, ...] = ("id", "paper", "where", "statement", "printed", "computed", "difference")
        keys += ("verdict", "recorded", "note")
        keys += ("pycont", "origin", "nature", "sets")
        yield keys
        yield from ([getattr(claim, key) for key in keys] for claim in self.claims)

    def tally(self) -> str:
        """Of the sources' own claims."""
        theirs = [claim for claim in self.claims if claim.origin == "paper"]
        counts, natures = Counter(claim.verdict for claim in theirs), Counter(claim.nature for claim in theirs)
        kinds = ", ".join(f"{nature}: {natures[nature]}" for nature in NATURES if natures[nature])
        parts = [f"{counts[v]} {v}" + (f" ({kinds})" if v == "refuted" else "") for v in VERDICTS if counts[v]]
        ours = f"; and {len(self.claims) - len(theirs)} of ours" if len(theirs) < len(self.claims) else ""
        return f"{len(theirs)} claim{('s' if len(theirs) != 1 else '')}: {', '.join(parts) or 'none applies'}{ours}"

    def agreement(self) -> str:
        both = [(c.pycont, c.computed) for c in self.claims if c.pycont is not None and isinstance(c.computed, float)]
        if not both:
            return ""
        gap = max(abs(pycont - audited) / (abs(audited) or 1) for pycont, audited in both)
        claims = f"{len(both)} claim{'s' if len(both) != 1 else ''}, at the given parameters"
        return f"PyCont gave a value for {claims}; the engines differ by at most {gap:.0e}, relative."

    footnotes = ("where", "sets", "difference", "PyCont")

    def summary(self) -> list[str | list[list[str]]]:
        def short(value: float | str | None) -> str:
            return text if len(text := cell(value)) <= 26 else text[:23] + "..."

        rows = []
        for c in self.claims:
            values = short(c.printed), cell(c.pycont), short(c.computed), cell(c.difference, 2)
            verdict = f"{c.verdict}, {c.nature}" if c.nature else c.verdict
            verdict += (" (ours)" if c.origin == "ours" else "") + ("" if c.as_recorded else " !")
            rows.append([c.id, short(c.where), *values, str(c.sets), verdict])
        header = ["claim", "where", "printed", "PyCont", "audited", "difference", "sets", "verdict"]
        parts: list[str | list[list[str]]] = [[header, *rows], *filter(None, (self.agreement(), self.tally()))]
        for note in dict.fromkeys(claim.note for claim in self.skipped):
            skipped = ", ".join(claim.id for claim in self.skipped if claim.note == note)
            parts.append(f"skipped, because {note}: {skipped}")
        unexpected = (claim for claim in self.claims if not claim.as_recorded)
        parts += [
            f"! {c.id} is {c.verdict}, where {c.recorded} was expected: {c.statement} {c.note}" for c in unexpected
        ]
        return parts
