from pathlib import Path
from beatlaw_features._reading.options import Leads, Opening
from beatlaw_features._reading.wfdb_record import open_wfdb
from beatlaw_features._recording import Recording


def open_recording(
    path: Path | str, *, fs_hz: float | None = None, unit: str | None = None, leads: Leads = None
) -> Recording:
    return open_wfdb(Path(path), Opening(str(path), fs_hz, unit, leads))


open_input = open_recording
