"""The top of the report: what each paper concludes, whether it stands, and how to read the rest."""

from collections.abc import Sequence
from html import escape

from .markup import anchor, badge, folded, paragraph, table
from .outcomes import Outcome, Outcomes
from .study import Conclusion, Study
from .verdicts import NATURES, PRECISION, VERDICTS

_MEANINGS = {
    "confirmed": (
        f"agrees to numerical precision ({PRECISION:.0e}, relative, unless a note says otherwise), or the statement"
        " holds, at every parameter set that was tried. That is evidence, not proof."
    ),
    "approximate": "agrees as nearly as the source's own rounding or “≈” allows.",
    "refuted": "does not hold as it stands in the text that was available.",
    "undetermined": "the source gives too little to decide, or the two engines disagree; the note says which.",
}
_NATURES = {
    "error": "the statement is wrong as it was meant.",
    "in part": "it holds over only a part of the range for which it is made.",
    "empty case": "no parameters meet its hypotheses.",
    "consequence": "it follows from another error, and is no further one.",
    "misprint": "a slip of sign, factor or word, perhaps in the transcription, that changes no conclusion.",
}


def claim_badge(claim: Outcome) -> str:
    if claim.nature:
        return badge("misprint" if claim.nature == "misprint" else "refuted", f"refuted: {claim.nature}")
    return badge(claim.verdict)


def links(claims: Sequence[Outcome]) -> str:
    items = (
        f'<li>{claim_badge(c)} <a href="#{anchor(c.id)}">{escape(c.where)}</a>: {escape(c.statement)}</li>'
        for c in claims
    )
    return f'<ul class="links">{"".join(items)}</ul>'


def standing(claims: Sequence[Outcome]) -> tuple[str, str]:
    """The style and the word for a conclusion that rests on these claims."""
    natures = {claim.nature for claim in claims}
    if natures & {"error", "empty case", "consequence"}:
        return "refuted", "fails"
    if "in part" in natures:
        return "misprint", "in part"
    if any(claim.verdict == "undetermined" for claim in claims):
        return "undetermined", "cannot be checked"
    return "confirmed", "stands"


def _conclusion(report: Outcomes, study: Study, conclusion: Conclusion) -> str:
    known = {claim.id: claim for claim in report.claims}
    claims = [known[key] for name in conclusion.claims if (key := f"{study.name}-{name}") in known]
    if len(claims) < len(conclusion.claims):
        return ""
    has_remark = conclusion.remark and all(claim.as_recorded for claim in claims)
    remark = f" <em>{escape(conclusion.remark)}</em>" if has_remark else ""
    summary = f"{badge(*standing(claims))} <span>{escape(conclusion.says)}{remark}</span>"
    return folded(summary, links(claims), ' class="conclusion"')


def _card(report: Outcomes, study: Study) -> str:
    """A user's model has no conclusions, and nor has a paper at other values: their claims are listed instead."""
    body = "" if study.changes else "".join(_conclusion(report, study, conclusion) for conclusion in study.conclusions)
    theirs = [claim for claim in report.claims if claim.paper == study.name and claim.origin == "paper"]
    body = body or (links(theirs) if theirs else paragraph("No claim applies at these values.", "note"))
    return f'<article><h2><a href="#{anchor(study.name)}">{escape(study.title)}</a></h2>{body}</article>'


def _counts(report: Outcomes) -> str:
    kinds = [*(verdict for verdict in VERDICTS if verdict != "refuted"), *NATURES]
    theirs = [claim for claim in report.claims if claim.origin == "paper"]
    columns = [[c.nature or c.verdict for c in theirs if c.paper == study.name] for study in report.studies]
    rows = [[f"refuted: {kind}" if kind in NATURES else kind, *(str(c.count(kind)) for c in columns)] for kind in kinds]
    return table(("", *(study.name for study in report.studies)), rows)


def overview(report: Outcomes) -> str:
    has_papers = any(study.conclusions for study in report.studies)
    of_papers = "What the papers say about cannibalism, and what stands"
    title = of_papers if has_papers else "Thresholds, checked by continuation"
    parts = [f'<h1 id="summary">{title}</h1>']
    if not report.ok:
        unexpected = links([claim for claim in report.claims if not claim.as_recorded])
        alert = f'<div class="alert"><b>These verdicts are not the expected ones.</b>{unexpected}</div>'
        parts.append(alert if has_papers else "")
    parts.append(f'<div class="cards">{"".join(_card(report, study) for study in report.studies)}</div>')
    hint = "Open a line for the computed claims that it rests on. " if has_papers else ""
    parts.append(paragraph(f"{hint}{report.tally()}.", "note"))
    meanings = "".join(f"<li>{badge(verdict)} {escape(meaning)}</li>" for verdict, meaning in _MEANINGS.items())
    natures = "".join(f"<li><b>{nature}</b>: {escape(meaning)}</li>" for nature, meaning in _NATURES.items())
    method = (
        "<p>Each computed value comes from continuation or simulation of the equations shown, never from the formula"
        " beside it. A formula is tried at seeded parameter sets, and a statement about a range over that range.</p>"
        f'<ul class="links">{meanings}</ul><p>A refuted claim is of one of these kinds.'
        + (
            " For the papers, the kinds and the wording of the claims are model-labelled: a language model read"
            " the texts, which had no figures or tables."
            if has_papers
            else ""
        )
        + f"</p><ul>{natures}</ul>"
        "<p>Thresholds are computed twice. <b>PyCont</b> is PyDSTool's own continuation and detection on the"
        " exported model. It is given the model and the range, and nothing that the other engine found, and its value"
        " is left unpolished. Rings mark its points in the figures, and black dots its curves; it has no curve of"
        " branch points or border collisions. <b>Audited</b> is contcanni's default engine, which also computes the"
        " other claims, and on which the differences rest. Where the two disagree, the claim is undetermined."
        f" {report.agreement()}</p>"
    )
    parts += [folded("The counts for each source", _counts(report)), folded("How the verdicts are reached", method)]
    return "\n".join(parts)
