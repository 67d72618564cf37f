"""The report as one HTML file that needs no network and runs no script."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from importlib.resources import files
from pathlib import Path

from matplotlib.figure import Figure

from ..errors import ContcanniError, InputError, assignments
from ..expressions.expression import number_text
from ..files import PathLike, as_path, check_replaceable, replacing, write_text
from ..model.model import Model
from ..plotting.names import pretty
from ..results.proof import proof_line
from ..version import __version__
from .markup import anchor, definitions, folded, paragraph, table
from .outcomes import Outcome, Outcomes
from .overlays import draw_agreement
from .overview import claim_badge, overview
from .study import Illustration, Study
from .verdicts import NotApplicable, cell

_LONGEST_FORMULA = 400  # characters; a longer one is left to claims.json
# The title of each group of a source's claims, whether it starts open, and which claims it takes of those left.
_GROUPS: tuple[tuple[str, bool, Callable[[Outcome], object]], ...] = (
    ("Our own corrections, formulas and repeats", False, lambda claim: claim.origin == "ours"),
    ("Confirmed", False, lambda claim: claim.verdict in ("confirmed", "approximate")),
    ("Misprints, which change no conclusion", False, lambda claim: claim.nature == "misprint"),
    ("Not decided", True, lambda claim: claim.verdict == "undetermined"),
    ("Errors, and statements that hold only in part", True, lambda claim: True),
)


def _our_formula(claim: Outcome) -> str:
    if claim.formula is None:
        return ""
    equation, zeros = claim.formula["equation"], " = ".join(map(pretty, claim.formula["zeros"]))
    if len(equation) > _LONGEST_FORMULA:
        return "A condition too long for this page; it is in claims.json."
    return pretty(equation) + (f", for {zeros} = 0" if zeros else "")


def _claim_block(claim: Outcome) -> str:
    values = [
        ("stated", cell(claim.printed)),
        ("PyCont", cell(claim.pycont)),
        ("audited" if claim.pycont is not None else "computed", cell(claim.computed)),
        ("difference", cell(claim.difference, 2)),
        ("expected", "" if claim.as_recorded else claim.recorded),
    ]
    evidence = definitions(values) + paragraph(claim.note, "note")
    evidence += table(claim.table[0], claim.table[1:]) if claim.table else ""
    ours = f'<span class="derived">Derived by us: {escape(text)}</span>' if (text := _our_formula(claim)) else ""
    where = f'<span class="note">{escape(claim.where)}{(f"; {claim.sets} sets" if claim.sets > 1 else "")}</span>'
    # The target lies within the folded part, so that a link to it unfolds it.
    summary = f"{claim_badge(claim)} <span>{escape(claim.statement)} {where}{ours}</span>"
    return folded(summary, f'<div class="evidence" id="{anchor(claim.id)}">{evidence}</div>', ' class="claim"')


def _claims(claims: Sequence[Outcome], all_open: bool) -> str:
    blocks, left = list[str](), list(claims)
    for title, is_open, takes in _GROUPS:
        if taken := [claim for claim in left if takes(claim)]:
            left = [claim for claim in left if not takes(claim)]
            attributes = ' class="group"' + (" open" if is_open or all_open else "")
            blocks.insert(0, folded(f"{title} ({len(taken)})", "".join(map(_claim_block, taken)), attributes))
    return "".join(blocks)


def _model_block(name: str, model: Model, expanded: bool) -> str:
    arrow = " ↦ " if model.kind == "map" else "′ = "
    lines = [pretty(state) + arrow + pretty(text) for state, text in model.equations.items()]
    lines += [f"0 = {pretty(text)}" for text in model.constraints.values()]
    lines += [f"{pretty(key)} = {pretty(text)}" for key, text in model.definitions.items()]
    values = dict.fromkeys(model.states, "a state") | {
        key: f"{pretty(value)} = {model.values[key]:.6g}" if isinstance(value, str) else number_text(value)
        for key, value in model.parameters.items()
    }
    rows = [(pretty(key), value, model.meanings.get(key, "")) for key, value in values.items()]
    body = f'<div class="equations">{escape(chr(10).join(lines))}</div>{table(("name", "value", "meaning"), rows)}'
    description = f": {escape(model.description)}" if model.description else ""
    return folded(f"<b>{escape(name)}</b>{description}", body, " open" * expanded)


def _figure_block(illustration: Illustration, folder: Path) -> str:
    figure, stream, caption = Figure(layout="constrained"), io.BytesIO(), escape(illustration.caption)
    try:
        illustration.draw(figure)
    except (ContcanniError, NotApplicable, ArithmeticError, ValueError) as error:
        return f'<p class="alert">A figure could not be drawn ({escape(str(error))}): {caption}</p>'
    figure.savefig(stream, format="png", dpi=150)
    with replacing(folder / f"{anchor(illustration.id)}.png") as temporary:
        temporary.write_bytes(stream.getvalue())
    source = "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()
    return f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'


def _proof_block(study: Study) -> str:
    try:
        results = study.main_diagrams()
    except ContcanniError as error:
        return paragraph(f"There is no diagram to prove: {error}.", "alert")
    parts = []
    for result in results:
        ((free, (low, high)),) = result.ranges.items()
        line = proof_line(result.proof, result.model, free, has_cycles=False).replace("<=", "≤")
        span = f"for {pretty(free)} from {low:g} to {high:g}"
        parts.append(paragraph(f"The diagram of {result.model.name or 'the model'}, {span}, is {line}."))
        places = [(p.label, "from {!r} to {!r}".format(*p.data["enclosure"])) for p in result if "enclosure" in p.data]
        parts.append(definitions(places))
    return "".join(parts)


def _figures(study: Study, claims: Sequence[Outcome], folder: Path) -> str:
    shown = [item for item in study.items() if isinstance(item, Illustration) and (item.general or not study.changes)]
    pairs = {claim.id: claim.pairs for claim in claims if claim.pairs}
    if pairs:
        caption = (
            "Each threshold's formula against continuation, at every parameter set tried; and how far they differ."
        )
        shown.insert(1, Illustration(f"{study.name}-agreement", caption, partial(draw_agreement, pairs=pairs)))
    first, *others = [_figure_block(item, folder) for item in shown] or [""]
    group = ' class="group" open' if study.lenient else ' class="group"'
    return first + folded(f"More figures ({len(others)})", "".join(others), group) if others else first


def _section(report: Outcomes, study: Study, folder: Path) -> str:
    claims = [claim for claim in report.claims if claim.paper == study.name]
    parts = [f'<h2 id="{anchor(study.name)}">{escape(study.title)}</h2>', paragraph(study.citation, "citation")]
    parts.append(paragraph(study.introduction))
    if study.changes:
        parts.append(paragraph(f"Checked with {assignments(study.changes, 12, 100)}.", "alert"))
    models = "".join(_model_block(name, study.model(name), k == 0) for k, name in enumerate(study.models))
    parts.append(folded("Equations and symbols", definitions(list(study.symbols.items())) + models, ' class="group"'))
    parts.append(_claims(claims, all_open=study.lenient))
    if skipped := [c for c in report.skipped if c.paper == study.name]:
        items = "".join(
            f"<li>{escape(c.statement)} <span class='note'>Skipped: {escape(c.note)}.</span></li>" for c in skipped
        )
        parts.append(folded(f"Skipped ({len(skipped)})", f"<ul>{items}</ul>", ' class="group"'))
    if study.unchecked:
        rows = table(("where", "what", "why not"), study.unchecked)
        parts.append(folded(f"Not checked ({len(study.unchecked)})", rows, ' class="group"'))
    if not study.violation:
        parts += ["<h3>What is proved</h3>", _proof_block(study), _figures(study, claims, folder)]
    return "<section>" + "\n".join(parts) + "</section>"


def check_folder(folder: PathLike) -> Path:
    """A report replaces only an earlier report."""
    for name, mark in (("index.html", rb"<title>contcanni: "), ("claims.json", rb'"content": *"claims"')):
        check_replaceable(as_path(folder) / name, "from an earlier report", mark)
    return as_path(folder)


def write_report(report: Outcomes, folder: PathLike) -> None:
    folder = check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    report.save(folder / "claims.json")
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    links = "".join(f' <a href="#{anchor(study.name)}">{escape(study.name)}</a>' for study in report.studies)
    sections = "\n".join(_section(report, study, folder) for study in report.studies)
    write_text(
        folder / "index.html",
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport"'
        ' content="width=device-width, initial-scale=1"><title>contcanni: thresholds checked by'
        f' continuation</title><link rel="icon" href="data:,"><style>{style}</style></head>\n<body><nav><a'
        f' href="#summary">summary</a>{links}</nav><main>{overview(report)}\n{sections}\n<p class="note">Made by'
        f" contcanni {__version__}. The same claims are in claims.json.</p></main></body></html>\n",
    )
