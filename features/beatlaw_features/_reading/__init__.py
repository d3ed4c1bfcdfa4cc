"""Recordings, feature tables and annotations, in the formats people have."""

from beatlaw_features._reading.annotations import Annotations, read_annotations, read_beat_times
from beatlaw_features._reading.inputs import open_input, open_recording
from beatlaw_features._reading.options import Leads
from beatlaw_features._reading.paths import input_name
from beatlaw_features._reading.wfdb_header import Header, read_header

__all__ = [
    "Annotations",
    "Header",
    "Leads",
    "input_name",
    "open_input",
    "open_recording",
    "read_annotations",
    "read_beat_times",
    "read_header",
]
