"""The `beatlaw` program. Command NAME is the function `command` in the module NAME beside this."""

import importlib
import io
import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Annotated

import typer

from beatlaw._cli.output import say, warn
from beatlaw._version import __version__
from beatlaw.errors import BeatlawError, UsageError

_COMMANDS = {
    "Analyse": ("demo", "run", "explain", "report", "watch"),
    "Write rules": ("check", "fmt", "test", "verify", "rules", "features"),
    "Evaluate": ("score", "compare", "sweep", "study"),
    "Data and models": ("download", "simulate", "train"),
}


def _show_version(asked: bool) -> None:
    if asked:
        say(f"beatlaw {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Find and explain episodes in long ECGs. Research software, not a medical device."""


def _application(asked_for: str) -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    names = [name for group in _COMMANDS.values() for name in group]
    for name in [asked_for] if asked_for in names else names:
        if find_spec(f"beatlaw._cli.{name}"):
            app.command(name)(importlib.import_module(f"beatlaw._cli.{name}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and give its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        _application(arguments[0] if arguments else "")(arguments, prog_name="beatlaw")
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (BeatlawError, OSError) as error:
        warn(str(error))
        return 2 if isinstance(error, UsageError) else 1
    return 0
