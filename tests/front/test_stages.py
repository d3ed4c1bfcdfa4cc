"""The catalogue, plug-ins and the stage protocol."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from beatlaw_features._catalogue import catalogue
from beatlaw_features._feature import Feature
from beatlaw_features._front import average_beats, measure
from beatlaw_features.errors import InputError, UsageError
from tests.front.signals import J_S, beat_times, ecg, recording

RECORDING = recording(ecg(100))
PLUG_IN = """
from beatlaw_features._feature import Feature

FEATURES = (Feature(name={name!r}, unit="uV", meaning="Twice T.", stage="doubling:Double"),)

class Double:
    gives, needs = FEATURES, ("t_amplitude",)

    def __init__(self, fs_hz, lead_names):
        assert (fs_hz, len(lead_names)) == (250, 2)

    def measure(self, block):
        return {{{name!r}: 2 * block.columns["t_amplitude"]}}
"""


@dataclass
class Made:
    name: str
    needs: tuple
    compute: object
    raw_reach_s: float = 0
    warnings: tuple = ()

    @property
    def gives(self):
        return (Feature(name=self.name, unit="", meaning="", stage="", per_lead=False),)

    def measure(self, block):
        return {self.name: self.compute(block)}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(name, target="doubling:FEATURES"):
        (tmp_path / "doubling.py").write_text(PLUG_IN.format(name=name))
        info = tmp_path / "doubling-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Name: doubling\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[beatlaw.features]\ndoubling = {target}\n")
        monkeypatch.syspath_prepend(tmp_path)
        catalogue.cache_clear()

    yield install
    catalogue.cache_clear()
    sys.modules.pop("doubling", None)


def test_the_catalogue_loads_no_numpy():
    code = (
        "import sys, beatlaw_features._catalogue as c; c.catalogue(); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_plug_in_adds_a_feature(install):
    install("double_t")
    columns = measure(RECORDING, ["double_t"]).columns
    assert list(columns) == ["double_t"]
    np.testing.assert_allclose(columns["double_t"].values[0], 600, atol=30)


@pytest.mark.parametrize(
    ("name", "target", "message"),
    [
        ("st_level", "doubling:FEATURES", "already exists"),
        ("double_t", "doubling:Double", "must be a Feature"),
        ("double_t", "doubling:MISSING", "cannot be loaded"),
    ],
)
def test_a_bad_plug_in_is_named(install, name, target, message):
    install(name, target)
    with pytest.raises(InputError, match=f"{target}.*{message}"):
        catalogue()


def test_stages_run_after_those_they_need():
    late = Made("late", ("early",), lambda block: block.columns["early"] + 1)
    early = Made("early", ("rr",), lambda block: block.columns["rr"] / 100)
    values = measure(RECORDING, [], stages=[late, early]).columns["late"].values
    np.testing.assert_allclose(values[1:], 9, atol=0.02)


def test_the_warnings_of_a_stage_reach_the_streams():
    stage = Made("a", (), lambda block: block.time_s, warnings=("Unverified matrix.",))
    assert measure(RECORDING, [], stages=[stage]).warnings == ("Unverified matrix.",)


def test_a_block_holds_its_beats_and_their_surroundings():
    def r_peaks(block):
        for signal, before_s, after_s in ((block.raw, 60, 60), (block.clean, 30, 10)):
            assert signal.start_s <= block.time_s[0] - before_s
            assert signal.start_s + signal.uv.shape[1] / 250 >= block.time_s[-1] + after_s
            peaks = signal.uv[0, np.rint((block.time_s - signal.start_s) * 250).astype(int)]
            assert peaks.min() > 1000
        assert np.isin(block.time_s, block.nearby_time_s).all()
        return block.averages.uv[0].max(axis=1)

    streams = measure(RECORDING, [], stages=[Made("r", (), r_peaks, raw_reach_s=60)])
    np.testing.assert_allclose(streams.columns["r"].values, [1170] * len(beat_times(100)), atol=40)


@pytest.mark.parametrize(
    ("names", "stages", "error", "message"),
    [
        (["st_levle"], [], UsageError, "Did you mean 'st_level'"),
        ([], [Made("rr", (), len)], UsageError, "already exists"),
        ([], [Made("a", ("b",), len), Made("b", ("a",), len)], InputError, "a -> b -> a"),
        ([], [Made("a", (), lambda block: [1.0])], InputError, r"gave shape \(1,\) for 'a'"),
    ],
)
def test_mistakes_are_explained(names, stages, error, message):
    with pytest.raises(error, match=message):
        measure(RECORDING, names, stages=stages)


def test_average_beats_at_given_times():
    averages = average_beats(RECORDING, [50, 500])
    peak = averages.uv[0, 0, averages.offset_s > 0.1].max()
    assert peak == pytest.approx(300, abs=10)
    assert averages.j_s[0, 0] == pytest.approx(J_S, abs=0.01)
    assert np.isnan(averages.uv[:, 1]).all()
