"""However a recording was stored, `beatlaw run` finds the same, and harms nothing."""

import json
import signal
import subprocess
import sys

import edfio
import numpy as np
import pandas as pd
import pytest

import beatlaw
from beatlaw_features._reading import open_input
from beatlaw_features._simulation import PlantedEpisode, simulate
from tests.cohort.inputs import read_rows, run, snapshot, write_table
from tests.reading.files import csv_text, whole, write_edf, write_ishne, write_wfdb

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(scope="module")
def ecg_uv():
    planted = PlantedEpisode(start_s=120, duration_s=120, peak_uv=-250)
    simulation = simulate(duration_s=320, fs_hz=250, episodes=[planted], seed=1)
    return np.round(whole(simulation.recording).astype(float) / 5) * 5


@pytest.fixture(scope="module")
def expected(ecg_uv):
    episodes = beatlaw.run(ecg_uv, "ltst-b", fs_hz=250, unit="uV").episodes
    assert len(episodes)
    return episodes[["lead", "start_s", "end_s", "peak_uv"]].astype(float)


def two_gains(path, ecg_uv):
    write_wfdb(path.with_name("first"), ecg_uv[:, :20_000])
    write_wfdb(path.with_name("second"), ecg_uv[:, 20_000:] + 500, gain="1(500)/uV", uv_per_count=1)
    path.with_suffix(".hea").write_text("r/2 2 250 80000\nfirst 20000\nsecond 60000\n")
    return path


def as_csv(path, ecg_uv):
    path.with_suffix(".csv").write_text(csv_text(ecg_uv).replace(",", ";"), encoding="utf-16")
    return path.with_suffix(".csv")


WRITERS = {
    "volts": lambda path, ecg_uv: write_wfdb(path, ecg_uv, gain="200000/V"),
    "micro sign": lambda path, ecg_uv: write_wfdb(path, ecg_uv, gain="0.2/µV"),
    "offset": lambda path, ecg_uv: write_wfdb(path, ecg_uv + 9000, gain="200/mv"),
    "odd path": lambda path, ecg_uv: write_wfdb(path / "Zoë 1.2 [a]", ecg_uv),
    "two gains": two_gains,
    "csv": as_csv,
    "edf": lambda path, ecg_uv: write_edf(
        path.with_suffix(".edf"),
        ecg_uv,
        data_record_duration=2,
        patient=edfio.Patient(name="Mustermann"),
    ),
    "ishne": lambda path, ecg_uv: write_ishne(path.with_suffix(".ecg"), ecg_uv),
}


@pytest.mark.parametrize("way", WRITERS)
def test_the_same_episodes_and_no_patients_name(here, ecg_uv, expected, way):
    assert run(WRITERS[way](here / "r", ecg_uv)) == 0
    (result,) = (here / "out").iterdir()
    found = pd.read_csv(result / "episodes.csv")[expected.columns].astype(float)
    pd.testing.assert_frame_equal(found, expected, atol=0.05)
    assert not any(b"Mustermann" in content for content in snapshot(result).values())


def test_a_short_signal_file_is_analysed_with_a_warning(here, ecg_uv, capsys):
    header = write_wfdb(here / "r", ecg_uv)
    header.write_text(header.read_text().replace("80000", "900000"))
    assert run(header) == 0
    assert "(320 s) of the 900000 (3600 s)" in capsys.readouterr().err
    assert json.loads((here / "out/r/result.json").read_text())["input"]["duration_s"] == 320


def test_a_lead_name_stays_text(here, ecg_uv, capsys):
    assert run(write_wfdb(here / "r", ecg_uv, names=("=SUM(1)\x1b[2J", "@x"))) == 0
    assert "\x1b" not in "".join(capsys.readouterr())
    assert read_rows(here / "out/r/episodes.csv")[0]["lead_name"].startswith("'")


def test_the_beats_of_a_result_are_a_feature_table(here, ecg_uv):
    run(write_wfdb(here / "r", ecg_uv))
    beats = beatlaw.load(here / "out/r").beats
    beats.to_csv(here / "beats.csv", index=False)
    expected_uv = beats["st_level_uv"].to_numpy().reshape(-1, 2).T
    for path in (here / "out/r/beats.parquet", here / "beats.csv"):
        streams = open_input(path)
        np.testing.assert_allclose(streams.columns["st_level"].values, expected_uv, rtol=1e-6)
        assert run(path) == 0
        assert len(read_rows(here / "out/beats/episodes.csv")) > 0


@posix
@pytest.mark.parametrize(
    ("mishap", "status"),
    [
        ("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))", 1),
        ("import os; os.fsync = lambda _: os.kill(os.getpid(), 9)", -signal.SIGKILL),
    ],
    ids=["no room", "killed"],
)
def test_a_failed_write_leaves_the_earlier_result_whole(here, mishap, status):
    run(write_table(here / "a.csv", -150))
    (here / "out/a/notes.txt").write_text("mine")
    before = snapshot(here / "out/a")
    write_table(here / "a.csv", 250)
    program = f"{mishap}\nfrom beatlaw._cli.main import main\nraise SystemExit(main())"
    arguments = ["run", "a.csv", "--rules", "ltst-b", "--out", "out", "--no-report"]
    ended = subprocess.run([sys.executable, "-B", "-c", program, *arguments], capture_output=True)
    assert (ended.returncode, b"Traceback" in ended.stderr) == (status, False)
    assert snapshot(here / "out/a") == before
    assert run("a.csv") == 0
    assert (here / "out/a/notes.txt").read_text() == "mine"
    assert beatlaw.load(here / "out/a").episodes["peak_uv"][0] == 250
