"""The commands that compute on one model, or draw, list and convert."""

import dataclasses
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

import contcanni as cc

from ..errors import InputError
from ..files import write_output
from ..version import __version__
from . import options
from .earlier import chosen_solution, earlier_result, uninterrupted
from .explore import explore
from .options import load_model, pairs
from .output import Output, check_not_input
from .questions import at as at_value
from .questions import extrema, r0, where
from .solutions import equilibria, phase
from .sweep import sweep
from .thresholds import formula, sensitivity


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80})
@click.version_option(__version__, prog_name="contcanni")
def contcanni() -> None:
    """Bifurcation diagrams from equations and a parameter range.

    MODEL is a built-in name (see `contcanni models`) or a .toml, .ode or SBML file. Try:

    \b
      contcanni diagram rault --plot rault.png
    """


for _command in (sweep, formula, sensitivity, equilibria, phase, r0, extrema, where, at_value, explore):
    contcanni.add_command(_command)


@contcanni.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the built-in models, or show one model."""
    from .listing import list_models, show_model

    list_models() if name is None else show_model(cc.load(name))


@contcanni.command()
@options.bundle(options.model, options.free_range, options.at, options.engine)
@click.option("--from", "origin", metavar="LABEL", help="Go on from this point; from a BP, along the other branch.")
@options.bundle(options.solution, options.result_outputs)
def trace(source: str, changes: Any, start: Any, free: Any, span: Any, at: Any, engine: str, **rest: Any) -> None:
    """Follow the branch through the start, or go on from a saved result."""
    first: Any
    origin, place, number = (rest.pop(key) for key in ("origin", "place", "number"))
    output = Output(source, **rest)
    if origin is not None:  # the parameter and the range of a saved result are its own
        found_in, found_span = (None, None) if source.lower().endswith(".json") else (free, span)
        first = earlier_result(source, changes, start, found_in, found_span, origin, engine=engine)[origin]
    elif place or number is not None:
        first = chosen_solution(source, changes, start, place, number)
    else:
        first = load_model(source, changes, start)
    output.check_axis(getattr(first, "model", first))
    output.deliver(cc.trace(first, free, span, at=at, engine=engine, progress=True))


@contcanni.command()
@options.bundle(options.model, options.free_range, options.at)
@click.option("--max-period", metavar="N", help="The longest cycles to follow. Default: 8 for a map.")
@click.option("--cycles", is_flag=True, help="Add the limit cycles, with three doublings.")
@click.option("--prove/--no-prove", default=None, help="Work harder for a proof, or skip it. Default: a short attempt.")
@options.bundle(options.engine, options.time_limit)
@options.result_outputs
def diagram(source: str, changes: Any, start: Any, free: Any, span: Any, **rest: Any) -> None:
    """Find and follow every branch, and prove that they are all; needs no start."""
    settings = {key: rest.pop(key) for key in ("at", "max_period", "cycles", "prove", "engine", "time_limit")}
    output = Output(source, **rest)
    model = output.check_axis(load_model(source, changes, start))
    output.deliver(result := cc.diagram(model, free, span, progress=True, **settings))
    uninterrupted(result)


@contcanni.command()
@options.bundle(options.model, options.free_range, options.at)
@click.option(
    "--from",
    "origin",
    default="H1",
    metavar="LABEL",
    help="H1 by default. H1,PD1 goes on to the doubled cycle; `orbit` starts from a simulation.",
)
@click.option("--max-period", metavar="T", help="Stop at this period. Default: at a connection; 128 for a map.")
@options.result_outputs
def cycles(
    source: str, changes: Any, start: Any, free: Any, span: Any, at: Any, origin: str, max_period: Any, **outputs: Any
) -> None:
    """Follow cycles from a Hopf or flip point, or from an orbit. MODEL may also be a saved result."""
    output, (first, *later) = Output(source, **outputs), origin.split(",")
    settings = {"at": at, "max_period": max_period, "progress": True}
    if first == "orbit":
        shown = [cc.cycles(cc.simulate(load_model(source, changes, start), progress=True), free, span, **settings)]
    else:
        shown = [earlier_result(source, changes, start, free, span, first)]
        later.insert(0, first)
    output.check_axis(shown[0].model)
    for label in later:
        shown.append(cc.cycles(shown[-1][label], **settings))
    branches = [branch for result in shown for branch in result.branches]
    points = list({point.label: point for result in shown for point in result.points}.values())
    output.deliver(shown[-1], dataclasses.replace(shown[-1], branches=branches, points=points))


@contcanni.command()
@options.bundle(options.model, options.free_range)
@click.option(
    "--from",
    "origin",
    metavar="LABEL",
    help="The point to follow; LP1,BT1 switches at BT1. Default: all points, with shaded regions.",
)
@click.option("--type", "born", metavar="CODE", help="HOM from a BT, or LPC from a GH.")
@click.option("--cycles", is_flag=True, help="Start from a diagram with limit cycles, and so add their curves.")
@click.option("--second", metavar="NAME", help="The second parameter.")
@click.option("--second-range", nargs=2, metavar="LO HI", help="Its range.")
@click.option("--at", multiple=True, metavar="VALUE", help="Compute a row at this value of it; repeatable.")
@options.bundle(options.engine, options.time_limit)
@options.result_outputs
def curve(
    source: str,
    changes: Any,
    start: Any,
    free: Any,
    span: Any,
    origin: str | None,
    born: str | None,
    cycles: bool,
    second: Any,
    second_range: Any,
    at: Any,
    engine: str,
    time_limit: Any,
    **outputs: Any,
) -> None:
    """Follow points in two parameters. MODEL may also be a saved result."""
    output, labels = Output(source, **outputs), origin.split(",") if origin else []
    result = earlier_result(source, changes, start, free, span, labels[0] if labels else None, cycles, engine)
    output.check_axis(result.model)
    for label in labels[:-1]:
        result = uninterrupted(cc.curve(result[label], second, second_range, engine=engine, progress=True))
    last = result[labels[-1]] if labels else result
    result = cc.curve(last, second, second_range, at=at, type=born, engine=engine, time_limit=time_limit, progress=True)
    output.deliver(result)
    uninterrupted(result)


_PHASE_HELP = "Draw a phase portrait, of the first two states or of those named."
_phase = click.option("--phase", is_flag=False, flag_value="", metavar="[X,Y]", help=_PHASE_HELP)


def _portrait(phase: str | None) -> dict[str, Any]:
    return {} if phase is None else {"phase": phase.split(",") if phase else True}


@contcanni.command()
@options.model
@click.option("--time", "--steps", "duration", metavar="T", help="How long to run, or how many steps of a map.")
@options.bundle(options.outputs, options.columns, _phase)
def simulate(source: str, changes: Any, start: Any, duration: Any, phase: str | None, **outputs: Any) -> None:
    """Integrate a flow or iterate a map from the start."""
    output = Output(source, **outputs)
    model = output.check_axis(load_model(source, changes, start))
    output.deliver(cc.simulate(model, duration, progress=True), **_portrait(phase))


@contcanni.command()
@options.bundle(options.model, options.free_range)
@click.option("--count", metavar="N", help="How many parameter values. Default: 600 for a map, 120 for a flow.")
@click.option("--steps", metavar="N", help="Steps to settle, and as many to measure. Default: 4000.")
@click.option("--no-branches", is_flag=True, help="Leave out the continued branches.")
@options.outputs
def orbits(
    source: str,
    changes: Any,
    start: Any,
    free: Any,
    span: Any,
    count: Any,
    steps: Any,
    no_branches: bool,
    **outputs: Any,
) -> None:
    """Attractors and Lyapunov exponents against a parameter."""
    output = Output(source, **outputs)
    model, length = output.check_axis(load_model(source, changes, start)), {} if steps is None else {"steps": steps}
    output.deliver(cc.orbit_diagram(model, free, span, count=count, branches=not no_branches, progress=True, **length))


@contcanni.command()
@options.bundle(options.model, options.free_range)
@click.option("--second", metavar="NAME", help="The second parameter.")
@click.option("--second-range", nargs=2, metavar="LO HI", help="Its range.")
@click.option("--count", default="100", metavar="N", help="How many values of each. Default: 100.")
@click.option("--steps", default="1000", metavar="N", help="Steps to settle, and as many to measure. Default: 1000.")
@options.bundle(options.tables, options.plot)
def chart(source: str, changes: Any, start: Any, free: Any, span: Any, second: Any, **rest: Any) -> None:
    """A map's periods and Lyapunov exponents over two parameters."""
    second_range, settings = rest.pop("second_range"), {key: rest.pop(key) for key in ("count", "steps")}
    output, model = Output(source, **rest), load_model(source, changes, start)
    output.deliver(cc.chart(model, free, span, second, second_range, progress=True, **settings))


@contcanni.command()
@click.argument("source", metavar="RESULT")
def verify(source: str) -> None:
    """Check the proof of a diagram that --json saved.

    Only the checker runs. Exits with 0 if it supports all that the file's proof says.
    """
    from ..analysis.verifying import verified
    from ..results.proof import proof_line, proof_table
    from ..results.tables import text_table, text_width, wrapped

    result, width = verified(source), text_width()
    has_cycles = any(branch.kind == "cycle" for branch in result.branches)
    line = proof_line(result.proof, result.model, next(iter(result.ranges)), has_cycles)
    print(f"the checker accepts the certificate in {source}\n\n{text_table(proof_table(result.proof), width)}\n")
    print("\n".join(wrapped(line, width)))


def _destination(given: Sequence[str | None], example: str) -> str:
    names = [name for name in given if name is not None]
    if len(names) != 1:
        raise InputError(f"name one file to write, as in: contcanni {example}")
    return names[0]


@contcanni.command()
@click.argument("source", metavar="RESULT")
@click.argument("figure", required=False)
@click.option("--plot", "-o", metavar="FILE", help="The figure, if not given as FIGURE: .png, .svg or .pdf.")
@options.bundle(options.look, options.selection, options.dpi, _phase)
def plot(source: str, figure: str | None, plot: str | None, phase: str | None, **look: Any) -> None:
    """Draw a result that --json saved."""
    output = Output(source, plot=_destination((figure, plot), "plot result.json figure.png"), **look)
    result = cc.read(source)
    if phase is not None and not hasattr(result, "time"):
        raise InputError(f"--phase needs a simulated orbit, and {source} holds none")
    output.check_axis(result.model)
    output.draw(result, **_portrait(phase))


@contcanni.command()
@options.model
@click.argument("file", required=False)
@click.option("--output", "-o", metavar="FILE", help="The file, if not given as FILE.")
@click.option("--format", "extension", type=click.Choice(["toml", "ode"]), default="toml", help="For standard output.")
def export(source: str, changes: Any, start: Any, file: str | None, output: str | None, extension: str) -> None:
    """Write a model as .toml or .ode; with no file, to standard output."""
    from ..formats.files import holds_another_model, model_text

    model = load_model(source, changes, start)
    name = "-" if file is None and output is None else _destination((file, output), "export rault rault.ode")
    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", UserWarning)
        if name == "-":
            write_output(model_text(model, f".{extension}"))
        else:
            check_not_input(name, source)
            replaces = holds_another_model(name, model)
            cc.export(model, name)
            if replaces:
                print(f"warning: {name} held another exported model, which has been replaced", file=sys.stderr)
    for caution in cautions:
        print(f"warning: {caution.message}", file=sys.stderr)


@contcanni.command()
@click.argument("sources", nargs=-1, metavar="[PAPER or FILE]...")
@options.changes
@click.option("--report", metavar="DIR", help="Write the HTML report, its figures and claims.json here.")
@options.tables
def validate(sources: Sequence[str], changes: Any, report: str | None, **outputs: Any) -> int:
    """Check the papers' claims, or a model file's [[thresholds]].

    The papers are rault, khirzada, ricker, jang and mainik; with none named, all five. Exits with 1
    if a paper's verdict differs from the recorded one, or if a threshold fails.
    """
    output, values = Output(inputs=sources, **outputs), pairs(changes, "--set")
    if report is not None:
        from ..validation.page import check_folder

        check_folder(report)
    checked = cc.validate(*sources, parameters=values, progress=True)  # type: ignore[arg-type]
    output.deliver(checked)
    if report is not None:
        print(f"drawing the report in {report}", file=sys.stderr)
        checked.write(report)
    return 0 if checked.ok else 1
