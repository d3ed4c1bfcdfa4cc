"""`beatlaw run`."""

from pathlib import Path
from typing import Annotated

import typer

from beatlaw._cli import options
from beatlaw._cli.output import progress_bar
from beatlaw._cli.showing import show_result


def command(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", help="Recordings, feature tables or earlier results."),
    ],
    rules: options.RulesOption = "holter",
    settings: options.SetOption = None,
    out: options.OutOption = Path("results"),
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no report.html.")] = False,
    fs_hz: options.FsOption = None,
    unit: options.UnitOption = None,
    leads: options.LeadsOption = None,
    beats: options.BeatsOption = None,
) -> None:
    """Find a ruleset's episodes, and write a result for each input."""
    from beatlaw._ruleset import load_rules

    ruleset = load_rules(rules, params=options.read_settings(settings))
    from beatlaw._analysis import run

    for path in inputs:
        with progress_bar() as progress:
            result = run(
                path,
                ruleset,
                fs_hz=fs_hz,
                unit=unit,
                leads=options.read_leads(leads),
                beats=beats,
                progress=progress,
            )
        show_result(result, result.save(out, report=not no_report))
