"""A text file as a table whose index is the line number."""

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from beatlaw_features._decoding import read_text
from beatlaw_features._reading.cells import (
    COMMENT_MARK,
    GROUPING,
    MISSING,
    PADDING,
    decimal_marks,
    is_number,
)
from beatlaw_features._reading.limits import MAX_TEXT_BYTES
from beatlaw_features._reading.options import Opening
from beatlaw_features._reading.table import Table
from beatlaw_features._reading.text_layout import (
    ONE_COLUMN,
    SPACES,
    Layout,
    find_layout,
    is_data,
    split_row,
)

_BLOCK_CHARACTERS = 2**23
_COMMENT = re.compile(rf"^{COMMENT_MARK}.*$", re.MULTILINE)
_MOST_FOOTER_LINES = 10


def read_text_table(path: Path, opening: Opening) -> Table:
    text = read_text(path, limit_bytes=MAX_TEXT_BYTES)
    layout = find_layout(text, opening)
    start = 0
    for _ in range(layout.first_line):
        start = text.find("\n", start) + 1 or len(text)
    line, frames = layout.first_line + 1, []
    for block in _blocks(text, start, _end_of_data(text, start, layout, opening)):
        frames.append(parse_block(block, line, layout, opening))
        line += block.count("\n")
    if not frames:
        raise opening.error("it has no rows below its header. Check that it was saved whole.")
    del text
    frame = pd.concat(frames)
    frame.columns = pd.Index(layout.headers)
    return Table(frame, opening, "line", layout.stated)


def _end_of_data(text: str, start: int, layout: Layout, opening: Opening) -> int:
    """Leave out closing lines, such as a total, that do not begin as the data does."""
    end, left_out = len(text), 0
    *_, before, last = ["", *text[max(start, end - 4096) :].split("\n")]
    if last and last.count(layout.separator) < min(1, before.count(layout.separator)):
        # Saving or copying stopped within the first cell of a row.
        end, left_out = end - len(last), 1
    while end > start and left_out <= _MOST_FOOTER_LINES:
        line_start = max(start, text.rfind("\n", start, end - 1) + 1)
        line = text[line_start:end].rstrip("\n")
        row = split_row(line, layout.separator)
        has_time_missing = len(row) > 1 and is_data(row, layout.value_columns)
        if line == '""' or has_time_missing or is_data(row, layout.value_columns[:1]):
            if left_out:
                opening.warn(f"Left out {left_out} closing line(s) that are not data.")
            return end
        left_out += bool(row) and not _COMMENT.match(line)
        end = line_start
    return len(text)


def _blocks(text: str, start: int, end: int) -> Iterator[str]:
    while start < end:
        stop = text.find("\n", start + _BLOCK_CHARACTERS, end) + 1 or end
        if text.count('"', start, stop) % 2:
            stop = end
        yield text[start:stop]
        start = stop


def parse_block(block: str, first_line: int, layout: Layout, opening: Opening) -> pd.DataFrame:
    width = len(layout.headers)
    if "#" in block:
        block = _COMMENT.sub("", block)
    if layout.separator == ONE_COLUMN:
        # pandas writes a missing value thus, so that it differs from an empty row.
        block = re.sub(r'(?m)^""$', "NaN", block) if '""' in block else block
    try:
        frame = _read_cells(block, layout)
    except (pd.errors.ParserError, pd.errors.ParserWarning):
        block = re.sub(rf"(?m)(?<![{layout.separator}])[{layout.separator}]+$", "", block)
        try:
            frame = _read_cells(block, layout)
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            raise opening.error(_ragged(block, first_line, layout)) from error
    frame.index = pd.RangeIndex(first_line, first_line + len(frame))
    for column in range(width):
        if not pd.api.types.is_numeric_dtype(frame[column]):
            frame[column] = _tidied(frame[column], layout)
    # An empty row is dropped, but a row that says "NaN" is a missing sample.
    empty = frame.isna().all(axis="columns").to_numpy(copy=True)
    if empty.any():
        lines = block.split("\n")
        for row in empty.nonzero()[0]:
            empty[row] = not lines[row].strip(PADDING + layout.separator)
    return frame[~empty] if empty.any() else frame


def _read_cells(block: str, layout: Layout) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        return pd.read_csv(
            io.BytesIO(block.encode(errors="replace")),
            sep=r"\s+" if layout.separator == SPACES else layout.separator,
            decimal=layout.decimal or ".",
            header=None,
            names=range(len(layout.headers)),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=list(MISSING),
            low_memory=False,
        )


def _ragged(block: str, first_line: int, layout: Layout) -> str:
    width = len(layout.headers)
    for number, line in enumerate(block.split("\n"), first_line):
        if line.count('"') % 2:
            return f"line {number} opens a quotation mark and does not close it. Mend that line."
        if (found := len(split_row(line, layout.separator))) > width:
            return f"line {number} has {found} cells where the table has {width}. Mend that line."
    return f"the rows from line {first_line} on do not form a table. Save it again as CSV."


def _tidied(column: pd.Series, layout: Layout) -> pd.Series:
    """Trim the cells, and read numbers that have groupings or another minus sign."""
    cells = column.astype("string").str.strip(PADDING)
    cells = cells.mask(cells.isin(MISSING))
    sample = cells.dropna().iloc[:: max(1, len(cells) // 2000)].tolist()
    if 2 * sum(map(is_number, sample)) < len(sample):
        return cells
    marks = decimal_marks(sample)
    decimal = marks.pop() if len(marks) == 1 else layout.decimal
    plain = cells.str.replace("−", "-")
    if decimal:
        other = "," if decimal == "." else "."
        grouped = plain.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{decimal}]\d*)?")
        plain = plain.mask(grouped.fillna(False), plain.str.replace(other, "", regex=False))
    spaced = plain.str.fullmatch(rf"[-+]?\d{{1,3}}({GROUPING}\d{{3}})+([.,]\d*)?")
    plain = plain.mask(spaced.fillna(False), plain.str.replace(GROUPING, "", regex=True))
    plain = plain.str.replace(",", ".")
    numbers = pd.to_numeric(plain, errors="coerce").astype("float64")
    is_faulty = numbers.isna() & cells.notna()
    return plain.mask(is_faulty, cells) if is_faulty.any() else numbers
