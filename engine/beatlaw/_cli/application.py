"""The commands. Command NAME is the function `command` in the module NAME beside this."""

import importlib
from typing import Annotated

import typer

from beatlaw._cli.output import say
from beatlaw._version import __version__

_COMMANDS = {
    "demo": "See it work on a simulated recording.",
    "run": "Find episodes in recordings, and write a result for each.",
    "explain": "Say why there is an episode, or why there is none.",
    "report": "Make a result's HTML report.",
    "watch": "Follow a live feed.",
    "check": "Check rulesets without running them.",
    "fmt": "Format rulesets, or convert them to and from YAML.",
    "test": "Run the tests in rulesets.",
    "verify": "Search for a signal that breaks a ruleset's properties.",
    "rules": "List the shipped rulesets, or copy one out.",
    "features": "List the streams that rules can name.",
    "score": "Compare results with expert annotations.",
    "compare": "Show where rulesets disagree, and why.",
    "sweep": "Show how episodes change with a param.",
    "study": "Study episodes in time and space.",
    "download": "Fetch records from PhysioNet.",
    "simulate": "Write a simulated recording with known contents.",
    "train": "Train one of the models.",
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
    for name in [asked_for] if asked_for in _COMMANDS else _COMMANDS:
        command = importlib.import_module(f"beatlaw._cli.{name}").command
        app.command(name, short_help=_COMMANDS[name])(command)
    return app
