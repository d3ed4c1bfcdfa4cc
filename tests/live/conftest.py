import pytest

from beatlaw_features._simulation import PlantedEpisode, simulate


@pytest.fixture(scope="session")
def samples_uv():
    """Six minutes of two leads at 250 Hz, in whole µV, with one ST episode."""
    planted = [PlantedEpisode(start_s=90, duration_s=120, peak_uv=-300, label="ischaemic")]
    recording = simulate(duration_s=360, fs_hz=250, leads="holter", episodes=planted).recording
    return recording.read_uv(0, recording.n_samples).T.round()
