"""`beatlaw train`."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from beatlaw._cli.output import progress_bar, say, say_table
from beatlaw._models.card import CARD_NAME
from beatlaw._training.job import TrainingJob
from beatlaw._training.methods import METHODS, train_model
from beatlaw.errors import UsageError

_METHOD_HELP = "; ".join(f"{name}: {method.summary}" for name, method in METHODS.items()) + "."


def command(
    method: Annotated[str, typer.Argument(help=_METHOD_HELP)],
    data: Annotated[Path, typer.Argument(help="The folder that holds the database.")],
    out: Annotated[
        Path | None, typer.Option(help="The model's folder. By default, METHOD in this folder.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31, help="Fixes every random choice.")] = 0,
    cache: Annotated[
        Path | None, typer.Option(help="Keep features and checkpoints here, and resume from them.")
    ] = None,
    epochs: Annotated[int | None, typer.Option(min=1, help="Passes, for a network.")] = None,
) -> None:
    """Train a model, measure it, and write it with its card."""
    out = out or Path(method)
    if out.exists() and not (out / CARD_NAME).is_file() and (out.is_file() or any(out.iterdir())):
        raise UsageError(f"{out} exists and is not a model. Give another folder with --out.")
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise UsageError(f"Cannot write in {nearest}. Give another folder with --out.")
    with progress_bar() as progress:
        job = TrainingJob(data=data, seed=seed, cache=cache, epochs=epochs, progress=progress)
        model = train_model(method, job)
    model.save(out)
    say_table(("measured", "value"), _figures(model.card.performance, ""))
    say(f'Wrote {out}. A ruleset reads it with: model NAME = load "{out.as_posix()}"')


def _figures(performance: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in performance.items():
        if not isinstance(value, Mapping):
            yield prefix + name, str(value)
        elif any(isinstance(inner, Mapping) for inner in value.values()):
            yield from _figures(value, f"{prefix}{name}: ")
        else:
            yield prefix + name, ", ".join(f"{key} {inner}" for key, inner in value.items())
