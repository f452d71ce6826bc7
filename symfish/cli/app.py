"""The command line. Nothing heavy is imported until a command runs."""

import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from symfish import __version__
from symfish.errors import SymfishError, SymfishWarning

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

ModelName = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="A catalogue name, or a file of model text, LaTeX, SBML or XPPAUT."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help='Set a parameter, or a start as in "x(0)=5". Repeatable.'
    ),
]
Looks = Annotated[
    list[str] | None, typer.Option("--latex", metavar="NAME=TEX", help="A symbol's LaTeX name. Repeatable.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Out = Annotated[
    str | None, typer.Option("--out", metavar="FILE", help="Write a file; its extension picks the format.")
]


_SHARED = ("model", "catch", "settings", "looks", "as_json", "out")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symfish {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Declare a population model once; derive, typeset and check its analysis."""


@app.command()
def models(settings: Settings = None, as_json: AsJson = False, out: Out = None) -> None:
    """List the catalogue."""
    from symfish.cli import commands

    commands.models(settings or [], as_json, out)


@app.command()
def analyze(
    model: ModelName, settings: Settings = None, looks: Looks = None, as_json: AsJson = False, out: Out = None
) -> None:
    """Derive equilibria, stability and global results.

    --out takes .pdf, .html, .tex, .md, .txt or .json.
    """
    from symfish.cli import commands

    commands.analyze(model, settings or [], looks or [], as_json, out)


@app.command()
def simulate(
    model: ModelName,
    times: Annotated[
        str, typer.Option(metavar="START:STOP:STEP", help="With STOP included; or a comma list.")
    ],
    columns: Annotated[
        str | None, typer.Option(help='Formulas to report, as in "x,q*E*x". Default: the states.')
    ] = None,
    method: Annotated[str, typer.Option(help="auto; or ode45 or rk4, to reproduce a paper.")] = "auto",
    rtol: Annotated[
        float | None,
        typer.Option(help="Relative tolerance. Default: 1e-8; with space, 1e-5; for ode45, 1e-3."),
    ] = None,
    atol: Annotated[
        float | None, typer.Option(help="Absolute tolerance. Default: automatic; for ode45, 1e-6.")
    ] = None,
    step: Annotated[
        float | None, typer.Option(help="The step of rk4. Default: from each time to the next.")
    ] = None,
    cells: Annotated[
        int | None, typer.Option(help="With space, the grid. Default: as fine as the tolerance needs.")
    ] = None,
    settings: Settings = None,
    looks: Looks = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Integrate a model from its start at t = 0.

    --out takes .csv or .json, a table in .txt, .md, .tex or .html, or a plot in .png, .svg or .pdf.
    """
    from symfish.cli import commands

    options = {"method": method, "rtol": rtol, "atol": atol, "step": step, "cells": cells}
    commands.simulate(model, times, columns, options, settings or [], looks or [], as_json, out)


@app.command()
def check(
    paper: Annotated[
        str,
        typer.Argument(metavar="PAPER", help="A claim file, or olowu, nwachukwu, umar_musa or dawed_koya."),
    ],
    init: Annotated[
        bool, typer.Option("--init", help="Take PAPER as a MODEL, and write a claim file to fill in.")
    ] = False,
    settings: Settings = None,
    looks: Looks = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Give each of a paper's claims a verdict.

    The exit status is 0 if all hold, 1 if any fails, 3 if some are undecided and none fails, and 2 if any could
    not be read. --out takes .pdf, .html, .tex, .md, .txt or .json; with --init, .toml.
    """
    from symfish.cli import commands

    if init and (settings or looks or as_json):
        raise typer.BadParameter("--init takes only --out.")
    if init:
        commands.start_claims(paper, out)
        return
    status, errors = commands.check(paper, settings or [], looks or [], as_json, out)
    for error in errors:
        _say("error", error)
    raise typer.Exit(status)


@app.command()
def fit(
    model: ModelName,
    data: Annotated[str, typer.Argument(metavar="DATA", help="A table: the time, then states or formulas.")],
    free: Annotated[str, typer.Option(help='What to estimate, as in "r,K,x(0)".')],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=FORMULA", help="Use this column, as this formula. Repeatable."),
    ] = None,
    relative: Annotated[
        bool, typer.Option("--relative", help="Divide each residual by its observed value.")
    ] = False,
    origin: Annotated[float, typer.Option(help="The time in the data at which the run starts.")] = 0,
    starts: Annotated[int, typer.Option(help="How many starting points to follow.")] = 8,
    level: Annotated[float, typer.Option(help="The confidence level of the intervals.")] = 0.95,
    settings: Settings = None,
    looks: Looks = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Estimate parameters and starts from a time series.

    --out takes .pdf, .html, .tex, .md, .txt or .json, or a plot in .png or .svg.
    """
    from symfish.cli import commands

    options = {"relative": relative, "origin": origin, "starts": starts, "level": level}
    commands.fit(model, data, free, column or [], options, settings or [], looks or [], as_json, out)


@app.command()
def sensitivity(
    model: ModelName,
    method: Annotated[str, typer.Option(help="change, norms, local, elasticities, sobol or prcc.")] = "local",
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help=(
                "r=0.29,0.31 or r=0.1:0.5:0.1 or r=90%,110%; for sobol and prcc a range, r=0.2:0.4; "
                "r1+r2 moves both. Repeatable. Default: each parameter."
            ),
        ),
    ] = None,
    times: Annotated[
        str | None, typer.Option(metavar="START:STOP:STEP", help="With STOP included; or a comma list.")
    ] = None,
    columns: Annotated[
        str | None, typer.Option(help='Formulas to study, as in "x,q*E*x". Default: the states.')
    ] = None,
    p: Annotated[
        str | None, typer.Option("--p", help="norms: their orders. Default: 1,2,3,4,5,6,inf.")
    ] = None,
    rootless: Annotated[
        bool, typer.Option("--rootless", help="norms: take no root from order 3 on.")
    ] = False,
    at: Annotated[
        str | None, typer.Option(help="elasticities: the equilibrium, such as E2. Default: coexistence.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(help="sobol, prcc: the sample size. Default: 4096, 2000.")
    ] = None,
    summary: Annotated[
        str | None, typer.Option(help="sobol, prcc: final (the default), mean, min or max.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="sobol, prcc: the sample's seed. Default: 0.")] = None,
    level: Annotated[
        float | None, typer.Option(help="sobol, prcc: the confidence level. Default: 0.95.")
    ] = None,
    threads: Annotated[int | None, typer.Option(help="sobol, prcc: how many. Default: all cores.")] = None,
    rtol: Annotated[float | None, typer.Option(help="Relative tolerance. Default: 1e-8.")] = None,
    settings: Settings = None,
    looks: Looks = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Find how a run or an equilibrium answers to its parameters.

    --out takes .csv, .json, .pdf, .html, .tex, .md or .txt, or a plot in .png or .svg.
    """
    from symfish.cli.sensitivity import run

    options = {
        "times": times,
        "columns": columns,
        "p": p,
        "rootless": rootless or None,
        "at": at,
        "samples": samples,
        "summary": summary,
        "seed": seed,
        "level": level,
        "threads": threads,
        "rtol": rtol,
    }
    run(
        model,
        method,
        vary or [],
        {name: value for name, value in options.items() if value is not None},
        settings or [],
        looks or [],
        as_json,
        out,
    )


@app.command()
def bifurcations(
    model: ModelName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=LOW:HIGH", help="p=0:1 for a diagram; twice, for a map; p alone, for formulas."
        ),
    ],
    cycles: Annotated[bool, typer.Option(help="Follow the limit cycles of a diagram.")] = True,
    resolution: Annotated[
        int | None, typer.Option(help="A map's cells along each side. Default: 120; with delays, 50.")
    ] = None,
    settings: Settings = None,
    looks: Looks = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Find folds, branch points, Hopf points and cycles.

    --out takes .csv, .json, .pdf, .html, .tex, .md or .txt, or a plot in .png or .svg.
    """
    from symfish.cli.bifurcations import run

    run(model, vary, cycles, resolution, settings or [], looks or [], as_json, out)


@app.command()
def harvest(
    model: ModelName,
    catch: Annotated[str, typer.Option(help='A formula, as in "q*E*x".')],
    effort: Annotated[str | None, typer.Option(help="The parameter that is the effort.")] = None,
    price: Annotated[
        str | None, typer.Option(help="Of a unit of catch: a number, a formula or a name.")
    ] = None,
    cost: Annotated[str | None, typer.Option(help="Of a unit of effort. Default: 0.")] = None,
    discount: Annotated[str | None, typer.Option(help="The rate of discount.")] = None,
    max_effort: Annotated[float | None, typer.Option(help="The greatest effort.")] = None,
    stock: Annotated[str | None, typer.Option(help="A formula. Default: the fished states.")] = None,
    cells: Annotated[int | None, typer.Option(help="With space, the grid. Default: 400.")] = None,
    times: Annotated[
        str | None, typer.Option(metavar="START:STOP:STEP", help="Compare strategies over these times.")
    ] = None,
    strategy: Annotated[
        list[str] | None,
        typer.Option(help="With --times: a formula for the effort. Repeatable. Default: four usual ones."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH", help="With --times: what is uncertain. Repeatable."),
    ] = None,
    samples: Annotated[int | None, typer.Option(help="With --vary: how many runs. Default: 512.")] = None,
    seed: Annotated[int | None, typer.Option(help="With --vary: the sample's seed. Default: 0.")] = None,
    limit: Annotated[
        float | None, typer.Option(help="With --vary: the stock that counts as collapsed.")
    ] = None,
    reserve: Annotated[
        str | None, typer.Option(metavar="NAME=LOW:HIGH", help="Choose a reserve's size or migration rate.")
    ] = None,
    floor: Annotated[float | None, typer.Option(help="With --reserve: the least stock allowed.")] = None,
    settings: Settings = None,
    looks: Looks = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Find how hard to fish, where, and what a reserve is worth.

    --out takes .csv, .json, .pdf, .html, .tex, .md or .txt, or a plot in .png or .svg.
    """
    options = {name: value for name, value in locals().items() if name not in _SHARED}
    from symfish.cli.harvest import run

    run(model, catch, options, settings or [], looks or [], as_json, out)


@app.command()
def scale(
    model: ModelName,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=UNIT", help="A variable's unit, as in t=1/r. Repeatable. Default: proposed."
        ),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=FORMULA", help="A new parameter, as in beta=K0/K. Repeatable."),
    ] = None,
    settings: Settings = None,
    looks: Looks = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Nondimensionalise a model.

    --out takes .pdf, .html, .tex, .md, .txt or .json.
    """
    from symfish.cli.scale import run

    run(model, scale or [], group or [], settings or [], looks or [], as_json, out)


@app.command()
def export(model: ModelName, settings: Settings = None, as_json: AsJson = False, out: Out = None) -> None:
    """Write a model for another program, or print it as model text.

    --out takes .txt for model text, .py for SciPy, .m for MATLAB or Octave, .ode for XPPAUT, and .xml for SBML.
    """
    from symfish.cli.export import run

    run(model, settings or [], as_json, out)


def _say(kind: str, message: Any) -> None:
    # A message may quote the user's file, whose control characters must not reach the terminal.
    print(f"{kind}: " + "".join(c if c.isprintable() else " " for c in str(message)), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", SymfishWarning)
        warnings.showwarning = lambda message, *where, **more: _say("warning", message)
        try:
            app(arguments, prog_name="symfish")
        except SymfishError as error:
            _say("error", error)
            sys.exit(2)
        except BrokenPipeError:
            # The reader, such as `head`, has all it wants. Python's own flush at exit must not fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
