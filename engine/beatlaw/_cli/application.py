"""The commands. Command NAME is the function `command` in the module NAME beside this."""

import importlib
from importlib.util import find_spec
from typing import Annotated

import typer

from beatlaw._cli.output import say
from beatlaw._version import __version__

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


def application(asked_for: str) -> typer.Typer:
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
