"""The split by subject. Methods are tuned on one part; the other is only scored."""

import hashlib
import re
from typing import Literal

Part = Literal["tuning", "held-out"]
PARTS: tuple[Part, ...] = ("tuning", "held-out")

# Records of one person, within and across the databases. The first names the subject.
_SAME_SUBJECT = (
    ("e0118", "e0119", "e0121", "e0122"),
    ("e0123", "e0124", "e0125", "e0126", "s2030"),
    ("e0129", "e0133", "s2031"),
    ("e0136", "e0139"),
    ("e0147", "e0148"),
    ("e0154", "e0155"),
    ("e0162", "e0163", "s2018"),
    ("e0113", "s2002"),
    ("e0103", "s2015"),
    ("e0105", "s2016"),
    ("e0127", "s2017"),
    ("e0104", "s2029"),
    ("e0603", "s2058"),
    ("e0604", "s2059"),
    ("201", "202"),
)
_SUBJECT_OF = {record: group[0] for group in _SAME_SUBJECT for record in group}


def subject(database: str, record: str) -> str:
    """One name for all records and excerpts of a person, in whichever database."""
    name = record.rsplit("/", 1)[-1].split("_")[0]
    if database == "ltstdb":
        name = name[:5]  # the last digit counts a subject's records
    elif database == "qtdb":
        name = re.sub("^sel", "", name)  # what remains is the name in the database it came from
    elif database not in ("edb", "mitdb"):
        return f"{database}/{name}"
    return _SUBJECT_OF.get(name, name)


def part(database: str, record: str) -> Part:
    """The part that a record or excerpt (`e0103`, `e0103_0000`, `sele0107`) belongs to."""
    return PARTS[hashlib.sha256(subject(database, record).encode()).digest()[0] % 2]
