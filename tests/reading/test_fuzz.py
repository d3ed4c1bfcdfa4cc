"""Whatever the bytes, the outcome is a sound result or our own error."""

import contextlib
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatlaw_features._decoding import decode
from beatlaw_features._reading import find_inputs, open_input, read_annotations
from beatlaw_features._recording import Recording
from beatlaw_features.errors import BeatlawError
from tests.reading.files import csv_text, ecg_uv, write_edf, write_ishne, write_wfdb

EXAMPLES = int(os.environ.get("BEATLAW_FUZZ_EXAMPLES", "40"))
PIECES = [
    *(b"0", b"1", b"-1", b"99999999", b"1e308", b"1e-300", b"nan", b"inf", b"\xff\x7f", b"\x00"),
    *(bytes([byte]) for byte in b" \n\r\t,;.:\"'#/()~x+-|\xb5"),
    *(b"mV", b"time", b"lead", b"\xff\xfe", b"true", b"2024-01-01", b"1:00", b""),
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 1100),
        st.integers(0, 8) | st.just(10**6) | st.none(),
        st.sampled_from(PIECES) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)
TEXTS = {
    "multi.hea": "multi/3 2 250 600\nr 250\n~ 100\nr 250\n",
    "packed.hea": "packed 2 250 99 1:02:03\nr.dat 212x2:1+3 200(4)/mV 12 0 1 1 0 I\nr.dat 212 9\n",
    "signal.csv": csv_text(ecg_uv(0.1)),
    "clock.csv": "'Elapsed time','ECG'\n'hh:mm:ss.mmm','mV'\n'0:00.000',1\n'0:00.002',2",
    "dated.csv": "time;ecg_mv\n" + "".join(f"2024-05-01 10:00:00.0{i};0,{i}\n" for i in range(6)),
    "watch.csv": "Name,A\nSample Rate,512 hertz\nUnit,uV\n\n1.5\n-2.5\n3.5\n4.5\n",
    "beats.csv": "time_s,lead,st_level_uv,paced,beat_class\n1,0,5,true,N\n1,1,6,no,V\n2,0,,yes,N\n",
    "trend.stf": " 500 1.0 2.0 -1.0\n1000 1.5 2.0 -0.5\n1500 1.5 2.0 -0.5\n",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, samples_uv = tmp_path_factory.mktemp("fuzz"), ecg_uv(1)
    write_wfdb(folder / "r", samples_uv)
    write_ishne(folder / "a.ecg", samples_uv)
    edf = write_edf(folder / "a.edf", samples_uv, annotations=[], data_record_duration=0.04)
    edf.write_bytes(edf.read_bytes().replace(b"EDF+C", b"EDF+D"))
    np.save(folder / "a.npy", samples_uv)
    pd.DataFrame({"time_s": [1, 2], "st_level_uv": [3.0, 4]}).to_parquet(folder / "a.parquet")
    (folder / "r.atr").write_bytes(
        b"\x05\x04\x03\xfc(ST\x00\x00\xec\x01\x00\x00\x00\x01\x14\x00\x00"
    )
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    return folder


@contextlib.contextmanager
def damaged(path, edits):
    original = path.read_bytes()
    content = bytearray(original)
    for place, removed, added in edits:
        start = place % (len(content) + 1)
        content[start : start + (len(added) if removed is None else removed)] = added
    path.write_bytes(content)
    try:
        with contextlib.suppress(BeatlawError):
            yield
    finally:
        path.write_bytes(original)


def assert_sound(opened):
    if isinstance(opened, Recording):
        for start in (0, max(0, opened.n_samples - 300)):
            samples_uv = opened.read_uv(start, start + 300)
            assert samples_uv.shape == (len(opened.lead_names), min(300, opened.n_samples))
            assert not np.isinf(samples_uv).any()
    else:
        assert (np.diff(opened.time_s) > 0).all()
        assert 0 <= opened.time_s[0] <= opened.time_s[-1] <= opened.duration_s


@pytest.mark.parametrize("name", ["r.hea", "a.ecg", "a.edf", "a.npy", "a.parquet", *TEXTS])
@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_damaged_inputs(folder, name, edits):
    options = {"fs_hz": 250, "unit": "uV"} if name == "a.npy" else {}
    with damaged(folder / name, edits):
        assert_sound(open_input(folder / name, **options))


def test_the_undamaged_inputs_are_sound(folder):
    paths = [folder / "r.hea", *find_inputs(folder)]
    assert len(paths) == 5 + len(TEXTS)
    for path in paths:
        assert_sound(
            open_input(path, **({"fs_hz": 250, "unit": "uV"} if "npy" in path.name else {}))
        )


@settings(max_examples=EXAMPLES)
@given(edits=EDITS)
def test_damaged_annotations(folder, edits):
    with damaged(folder / "r.atr", edits):
        marks = read_annotations(folder / "r", "atr")
        assert len(marks.samples) == len(marks.symbols) == len(marks.aux)


@settings(max_examples=EXAMPLES)
@given(st.binary())
def test_any_bytes_as_text(tmp_path_factory, content):
    with contextlib.suppress(BeatlawError):
        assert not {"\r", "\0"} & set(decode(content, source=tmp_path_factory.getbasetemp()))
