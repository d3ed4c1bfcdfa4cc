"""What the sections of the accuracy page share: their records, their parts and their tables."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.split import PARTS, part, subject

NOISES = {"bw": "Baseline wander", "ma": "Muscle", "em": "Electrode motion"}


def records(data: Path, database: str, extension: str = "hea") -> list[Path]:
    """The records that have a signal and a file with this extension."""
    signals = sorted((data / database).rglob("*.dat"))
    return [path.with_suffix("") for path in signals if path.with_suffix(f".{extension}").exists()]


def tagged(database: str, path: Path, /, **columns) -> pd.DataFrame:
    tags = {"part": part(database, path.name), "subject": subject(database, path.name)}
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}).assign(**tags)


def parts(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from ((name, table[table["part"] == name]) for name in PARTS)
    yield "all", table


def section(title: str, method: str, header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([f"## {title}", "", method, "", *lines, ""])
