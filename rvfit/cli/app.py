"""The commands, and what becomes of an error in one."""

import contextlib
import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from rvfit._errors import InputError, RVFitError, RVFitWarning
from rvfit._version import __version__
from rvfit.cli import (
    analysis,
    dynamics,
    files,
    mechanics,
    posterior,
    practice,
    scrutiny,
    sharing,
    surveys,
    timing,
)
from rvfit.cli.options import Debug
from rvfit.views.page import printable

app = typer.Typer(
    help="Find and fit exoplanets in radial-velocity data. Try: rvfit fit HD70642.vels",
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _group, _commands in (
    ("Find and fit planets", (analysis.fit, analysis.periodogram)),
    (
        "Is it real, and how well is it known?",
        (scrutiny.ftest, scrutiny.compare, scrutiny.bootstrap, posterior.sample),
    ),
    ("Planets that pull on one another", (dynamics.inclination, dynamics.evolve)),
    ("Planets and moons from timing", (timing.midtime, timing.oc, timing.ttv, timing.moon)),
    ("Surveys", (surveys.survey, surveys.limits)),
    ("Predict and plan", (posterior.transits, surveys.plan)),
    ("Fit by hand, and share", (sharing.console, sharing.report)),
    ("Get, check and convert data", (files.fetch, files.check, files.convert)),
    ("Data to practise on", (practice.example, practice.simulate)),
    ("Asteroids, comets and celestial mechanics", (mechanics.orbit, mechanics.lagrange)),
):
    for _command in _commands:
        app.command(rich_help_panel=_group)(_command)

# Typer exports no name for the parent of its usage errors.
_UsageError = typer.BadParameter.__mro__[1]


@app.callback(invoke_without_command=True)
def _top(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and stop.")] = False,
    debug: Debug = False,
) -> None:
    if version:
        print(f"rvfit {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def _tidied() -> Any:
    """The command, whose help names no type for a switch."""
    top: Any = typer.main.get_command(app)
    for command in (top, *top.commands.values()):
        for parameter in command.params:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
    return top


def _elsewhere(error: Any) -> str:
    """For an unknown flag that is another command's. Only that error has `possibilities`."""
    flag = error.option_name if hasattr(error, "possibilities") else ""
    owners = [name for name, one in _tidied().commands.items() if any(flag in p.opts for p in one.params)]
    return (
        f"{flag} is a flag of {' and '.join(f'`rvfit {name}`' for name in owners)}."
        if 0 < len(owners) < 4
        else ""
    )


def run(arguments: Sequence[str]) -> int:
    """The exit status: 0 for a result, 2 for bad input or usage, 1 for a computation that failed."""
    try:
        if len(arguments) > 1 and arguments[0].endswith("-completion"):
            raise InputError(f"{arguments[0]} takes no value: it is for the shell that you run it in.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RVFitWarning)  # they are printed with the result
            status = _tidied()(list(arguments), prog_name="rvfit", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        return 1
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except Exception as error:
        if isinstance(error, _UsageError):
            command = getattr(getattr(error, "ctx", None), "command_path", "rvfit")
            cause = _elsewhere(error) or error.format_message()  # type: ignore[attr-defined]
            message, status = f"{cause} See '{command} --help'.", 2
        elif "--debug" in arguments:
            raise
        elif isinstance(error, OSError) and error.errno == errno.ENOSPC:
            message, status = "the disk is full. Make room, or write elsewhere.", 1
        elif isinstance(error, RVFitError):
            message, status = str(error), 2 if isinstance(error, InputError) else 1
        else:
            message, status = (
                f"the computation failed ({type(error).__name__}: {error}). --debug shows where.",
                1,
            )
        print(f"rvfit: error: {printable(message)}", file=sys.stderr)
    return status or 0


def main() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # it was closed before the start
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    status = run(sys.argv[1:])
    if status == 1:
        # After a closed pipe, Python's last flush would complain.
        with contextlib.suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
