"""Keeping a file's comments and paragraphs when its statements are written anew."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Entry(NamedTuple):
    """A statement's head or a line of its block, written anew, and the line where it began."""

    lines: list[str]
    source_line: int
    is_inner: bool = False
    stands_apart: bool = False


def weave(entries: Sequence[Entry], source: str, comments: Mapping[int, int]) -> str:
    """Join entries, with the comments of `source`, given as the index of each `#` by line.

    A comment stays on its line if the entry keeps its shape, and otherwise goes above the entry.
    """
    lines = ["", *source.split("\n")]
    code = [line[: comments.get(number)].strip() for number, line in enumerate(lines)]
    notes = {number: lines[number][column:].rstrip() for number, column in comments.items()}
    starts = [min(entry.source_line, len(lines) - 1) for entry in entries]
    for index in range(1, len(starts)):  # A YAML alias points back to an earlier line.
        starts[index] = max(starts[index - 1 : index + 1])

    written: list[str] = []

    def leave_blank() -> None:
        if written and written[-1]:
            written.append("")

    def copy_between(first: int, stop: int, margin: str) -> None:
        for number in range(first, stop):
            if number in notes:
                written.append(margin + notes[number])
            elif not code[number]:
                leave_blank()

    done, margin = 1, ""
    for entry, start, stop in zip(entries, starts, [*starts[1:], len(lines)], strict=False):
        if not entry.is_inner and margin:
            done = _copy_last_of_block(written, done, start, comments, notes, margin)
        if entry.stands_apart:
            leave_blank()
        margin = entry.lines[0][: len(entry.lines[0]) - len(entry.lines[0].lstrip())]
        copy_between(done, start, margin)
        own = [number for number in range(start, stop) if code[number]]
        done = own[-1] + 1 if own else max(done, start)
        inside = {number: notes[number] for number in range(start, done) if number in notes}
        written += _annotated(entry.lines, own, inside, margin)
    if margin:
        done = _copy_last_of_block(written, done, len(lines), comments, notes, margin)
    copy_between(done, len(lines), "")
    return "".join(f"{line}\n" for line in "\n".join(written).strip("\n").split("\n") if written)


def _copy_last_of_block(
    written: list[str],
    first: int,
    stop: int,
    columns: Mapping[int, int],
    notes: Mapping[int, str],
    margin: str,
) -> int:
    """Indented comments right below a block belong to it. Gives the first line after them."""
    while first < stop and columns.get(first, 0) > 0:
        written.append(margin + notes[first])
        first += 1
    return first


def _annotated(
    lines: list[str], code_lines: list[int], notes: dict[int, str], margin: str
) -> list[str]:
    if len(lines) != len(code_lines):
        beside = [number for number in notes if number in code_lines]
        last = f"  {notes.pop(beside[0])}" if len(notes) == len(beside) == 1 else ""
        return [*(margin + note for note in notes.values()), lines[0] + last, *lines[1:]]
    annotated, rewritten = [], dict(zip(code_lines, lines, strict=True))
    for number in sorted({*rewritten, *notes}):
        line = rewritten.get(number) or rewritten[min(n for n in rewritten if n > number)]
        if number not in rewritten:
            annotated.append(line[: len(line) - len(line.lstrip())] + notes[number])
        else:
            annotated.append(f"{line}  {notes[number]}" if number in notes else line)
    return annotated
