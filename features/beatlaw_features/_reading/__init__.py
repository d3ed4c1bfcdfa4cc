"""Recordings, feature tables and annotations, in the formats people have."""

from beatlaw_features._reading.annotations import Annotations, read_annotations, read_beat_times
from beatlaw_features._reading.arrays import from_array
from beatlaw_features._reading.folders import find_inputs
from beatlaw_features._reading.inputs import from_table, open_input, open_recording
from beatlaw_features._reading.options import Leads
from beatlaw_features._reading.paths import input_name
from beatlaw_features._reading.wfdb_header import Header, read_header

__all__ = [
    "Annotations",
    "Header",
    "Leads",
    "find_inputs",
    "from_array",
    "from_table",
    "input_name",
    "open_input",
    "open_recording",
    "read_annotations",
    "read_beat_times",
    "read_header",
]
