"""Text as people save it, in any encoding and with any line end. Imports nothing heavy."""

import codecs
import re
from pathlib import Path

from beatlaw_features.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "cp437", "mac_roman"),
    *("cp932", "gb18030", "cp949", "cp950", "latin_1"),
)
_UNIT_SIGNS = re.compile(r"(?<![^\W\d_])[µμ][Vvs](?![^\W\d_])|\d ?°|[(\[]°[)\]]|± ?\d")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}")
_SAMPLE_BYTES = 1 << 16


def read_text(path: Path, *, limit_bytes: int) -> str:
    """Give the file's text with "\\n" line ends and no byte-order mark."""
    return decode(read_bytes(path, limit_bytes=limit_bytes), source=path)


def read_bytes(path: Path, *, limit_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            # A pipe reports no size, and reading reserves all that is asked for.
            content = file.read(size or limit_bytes + 1) if size <= limit_bytes else b""
    except OSError as error:
        raise unreadable(path, error) from error
    if max(size, len(content)) > limit_bytes:
        raise InputError(
            f"{path} is larger than the limit of {limit_bytes / 2**20:.3g} MiB for this kind of "
            "file. Check that it is the right file, or split it."
        )
    return content


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.")


def decode(content: bytes, *, source: Path) -> str:
    wide = _wide_encoding(content)
    try:
        text = content.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(
                f"{source} is damaged or is not text: byte {error.start} is not valid "
                f"{wide.upper()}. Save it as UTF-8 text."
            ) from error
        content = content.removeprefix(codecs.BOM_UTF8)
        text = content.decode(_code_page(content), errors="replace")
    # Old tools end a file with Ctrl-Z, and an interrupted logger leaves zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{source} is not a text file. Check the path, or save it as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096].rstrip(b"\x00")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    """Choose by unit signs first: statistics often go wrong on a file with one such byte."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 256) if first else 0
    sample = content[start : start + _SAMPLE_BYTES]
    if len(sample) == _SAMPLE_BYTES:
        sample = sample[: sample.rfind(b"\n") + 1] or sample
    readings = {}
    for page in _CODE_PAGES:
        try:
            readings[page] = sample.decode(page)
        except UnicodeDecodeError:
            continue
    signs = {page: len(_UNIT_SIGNS.findall(text)) for page, text in readings.items()}
    pages = [page for page in readings if signs[page] == max(signs.values())]
    if len(pages) == 1 or not _NOT_WESTERN.search(readings[pages[0]]):
        return pages[0]
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0]
