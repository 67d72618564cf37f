"""The report as one HTML file that needs no network and runs no script."""

import base64
import io
import re
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from ..errors import ContcanniError, InputError, assignments
from ..files import PathLike, as_path, replacing, write_text
from ..model.expression import number_text
from ..model.model import Model
from ..plotting.names import pretty
from ..results.proof import proof_line
from ..results.saving import html_table
from ..version import __version__
from .study import Illustration, Study
from .verdicts import PRECISION, VERDICTS, NotApplicable, cell

if TYPE_CHECKING:
    from .report import Outcome, Report

_MEANINGS = {
    "confirmed": (
        f"agrees to numerical precision ({PRECISION:.0e}, relative, unless a note says otherwise), or the statement"
        " holds in the cases computed"
    ),
    "approximate": "agrees as nearly as the source's own rounding or “≈” allows",
    "refuted": (
        "does not hold as it stands in the text that was available; some may be slips of typesetting or transcription"
    ),
    "undetermined": "the source gives too little to decide",
}


def _anchor(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name)


def _badge(verdict: str) -> str:
    return f'<span class="verdict {verdict}">{verdict}</span>'


def _row(cells: Sequence[str], tag: str = "td", attributes: str = "") -> str:
    return f"<tr{attributes}>" + "".join(f"<{tag}>{content}</{tag}>" for content in cells) + "</tr>"


def _table(header: Sequence[str], rows: Sequence[str], style: str = "") -> str:
    head = _row([escape(name) for name in header], "th")
    return (
        f'<div class="scroll"><table class="{style}"><thead>{head}</thead><tbody>{"".join(rows)}</tbody></table></div>'
    )


def _claim_row(claim: "Outcome") -> str:
    text = escape(claim.statement) + (f'<p class="note">{escape(claim.note)}</p>' if claim.note else "")
    if claim.table:
        text += (
            '<details><summary class="note">Evidence</summary><div'
            f' class="scroll">{html_table(claim.table)}</div></details>'
        )
    verdict = _badge(claim.verdict) + ("" if claim.as_recorded else f'<p class="note">expected: {claim.recorded}</p>')
    values = [escape(cell(claim.printed)), cell(claim.pycont), escape(cell(claim.computed)), cell(claim.difference, 2)]
    return _row([escape(claim.where), text, *values, verdict], attributes=f' id="{_anchor(claim.id)}"')


def _model_block(name: str, model: Model, expanded: bool) -> str:
    arrow = " ↦ " if model.kind == "map" else "′ = "
    lines = [pretty(state) + arrow + pretty(text) for state, text in model.equations.items()]
    lines += [f"{pretty(key)} = {pretty(text)}" for key, text in model.definitions.items()]
    rows = [
        _row(
            [
                escape(pretty(key)),
                escape(f"{pretty(value)} = {model.values[key]:.6g}" if isinstance(value, str) else number_text(value)),
                escape(model.meanings.get(key, "")),
            ]
        )
        for key, value in model.parameters.items()
    ]
    body = f'<div class="equations">{escape(chr(10).join(lines))}</div>'
    body += f'<details><summary class="note">Parameters</summary>{_table(("name", "value", "meaning"), rows)}</details>'
    description = f": {escape(model.description)}" if model.description else ""
    return f"<details{' open' * expanded}><summary><b>{escape(name)}</b>{description}</summary>{body}</details>"


def _figure_block(illustration: Illustration, folder: Path) -> str:
    figure, stream, caption = Figure(layout="constrained"), io.BytesIO(), escape(illustration.caption)
    try:
        illustration.draw(figure)
    except (ContcanniError, NotApplicable, ArithmeticError, ValueError) as error:
        return f'<p class="alert">A figure could not be drawn ({escape(str(error))}): {caption}</p>'
    figure.savefig(stream, format="png", dpi=150)
    with replacing(folder / f"{_anchor(illustration.id)}.png") as temporary:
        temporary.write_bytes(stream.getvalue())
    source = "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
    return f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'


def _proof_block(study: Study) -> str:
    try:
        results = study.main_diagrams()
    except ContcanniError as error:
        return f'<p class="alert">There is no diagram to prove: {escape(str(error))}.</p>'
    parts = []
    for result in results:
        ((free, (low, high)),) = result.ranges.items()
        line = proof_line(result.proof, result.model, free, has_cycles=False)
        span = f"{escape(pretty(free))} from {low:g} to {high:g}"
        parts.append(f"<p><b>{escape(result.model.name)}</b>, {span}, is {escape(line)}.</p>")
        rows = [_row([p.label, *map(repr, p.data["enclosure"])]) for p in result.points if "enclosure" in p.data]
        parts += [_table(("point", "lies above", "and below"), rows)] * bool(rows)
    return "".join(parts)


def _section(report: "Report", study: Study, folder: Path) -> str:
    parts = [f'<h2 id="{_anchor(study.name)}">{escape(study.title)}</h2>']
    parts += [
        f'<p class="{style}">{escape(text)}</p>'
        for style, text in (("citation", study.citation), ("", study.introduction))
        if text
    ]
    if study.changes:
        parts.append(f'<p class="alert">Checked with {escape(assignments(study.changes, 12, 100))}.</p>')
    parts += [
        "<h3>Equations</h3>",
        *(_model_block(name, study.model(name), k == 0) for k, name in enumerate(study.models)),
    ]
    illustrations = [
        item for item in study.items() if isinstance(item, Illustration) and (item.general or not study.changes)
    ]
    parts += ["<h3>Diagrams</h3>"] * bool(illustrations) + [_figure_block(item, folder) for item in illustrations]
    parts += ["<h3>What is proved</h3>", _proof_block(study)]
    rows = [_claim_row(claim) for claim in report.claims if claim.paper == study.name]
    parts += [
        "<h3>Claims</h3>",
        _table(
            ("where", "statement", "printed or analytic", "PyCont", "audited", "difference", "verdict"), rows, "claims"
        ),
    ]
    if skipped := [
        f"<li>{escape(c.statement)} <span class='note'>Skipped: {escape(c.note)}.</span></li>"
        for c in report.skipped
        if c.paper == study.name
    ]:
        parts.append(
            f"<details><summary>{len(skipped)} claims were skipped</summary><ul>{''.join(skipped)}</ul></details>"
        )
    return "<section>" + "\n".join(parts) + "</section>"


def _links(claims: Sequence["Outcome"]) -> str:
    items = (
        f'<li><a href="#{_anchor(c.id)}">{escape(c.paper)}, {escape(c.where)}</a>: {escape(c.statement)}</li>'
        for c in claims
    )
    return f"<ul>{''.join(items)}</ul>"


def _summary(report: "Report") -> str:
    rows = [
        _row(
            [
                f'<a href="#{_anchor(study.name)}">{escape(study.title)}</a>',
                *(str(sum((c.paper, c.verdict) == (study.name, v) for c in report.claims)) for v in VERDICTS),
            ]
        )
        for study in report.studies
    ]
    parts = [
        '<h1 id="summary">Analytic thresholds, checked by numerical continuation</h1>',
        (
            f"<p>{report.tally()}. Each computed value comes from continuation or simulation of the equations shown,"
            " never from the formula beside it.</p>"
        ),
        (
            "<p>Thresholds are computed twice. <b>PyCont</b> is PyDSTool's own continuation and detection on the"
            " exported model, from a regular start on the branch, with its value left unpolished; rings mark its points"
            " in the diagrams. <b>Audited</b> is contcanni's default engine, which also computes the other claims, and"
            f" on which the differences and verdicts rest. {report.agreement()}</p>"
        ),
        _table(("source", *VERDICTS), rows),
        "<ul>"
        + "".join(f"<li>{_badge(verdict)} {escape(meaning)}</li>" for verdict, meaning in _MEANINGS.items())
        + "</ul>",
    ]
    if not report.ok:
        parts.append(
            '<div class="alert"><b>These verdicts are not the expected'
            f" ones.</b>{_links([c for c in report.claims if not c.as_recorded])}</div>"
        )
    if refuted := [claim for claim in report.claims if claim.verdict == "refuted"]:
        parts.append(
            f"<details><summary>The {len(refuted)} statements that do not hold as"
            f" printed</summary>{_links(refuted)}</details>"
        )
    return "\n".join(parts)


def write_report(report: "Report", folder: PathLike) -> None:
    folder = as_path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    report.save(folder / "claims.json")
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    links = "".join(f' <a href="#{_anchor(study.name)}">{escape(study.name)}</a>' for study in report.studies)
    sections = "\n".join(_section(report, study, folder) for study in report.studies)
    write_text(
        folder / "index.html",
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport"'
        ' content="width=device-width, initial-scale=1"><title>contcanni: thresholds checked by'
        f' continuation</title><link rel="icon" href="data:,"><style>{style}</style></head>\n<body><nav><a'
        f' href="#summary">summary</a>{links}</nav><main>{_summary(report)}\n{sections}\n<p class="note">Made by'
        f" contcanni {__version__}. The same table is in claims.json.</p></main></body></html>\n",
    )
