import numpy as np
import pytest
from scipy import stats

from beatlaw_features._beat_shape import waves
from beatlaw_features._beat_shape.declarations import BEAT_SHAPE_FEATURES, OWN_NORMAL_FEATURES
from beatlaw_features._beat_shape.intervals import interval_features, intervals_s
from beatlaw_features._beat_shape.windows import bridge_gaps
from beatlaw_features._front import Measurer
from tests.beats.rhythms import drawn, features

ALL = [feature.name for feature in BEAT_SHAPE_FEATURES]
RELATIVE = [feature.name for feature in OWN_NORMAL_FEATURES]
MIXED = "N" * 40 + "V" + "N" * 20 + "S" + "N" * 20


def test_intervals_follow_their_definitions():
    rr_s = np.random.default_rng(0).uniform(0.5, 1.2, 80)
    found = {name: value[0] for name, value in interval_features(rr_s, np.array([50])).items()}
    last_32 = rr_s[19:51]
    assert found["pre_rr"] == pytest.approx(1000 * rr_s[49])
    assert found["rr_norm"] == pytest.approx(rr_s[50] / last_32.mean())
    assert found["post_rr_ratio"] == pytest.approx(rr_s[51] / rr_s[50])
    assert found["rr_t"] == pytest.approx((rr_s[50] - last_32.mean()) / last_32.std())
    assert found["rr_to_usual"] == pytest.approx(rr_s[50] / np.median(rr_s[42:59]))


def test_the_median_interval_stands_in_at_the_ends_and_across_a_gap():
    found = intervals_s(np.array([0, 1, 2, 2.5, 60, 61.0]))
    assert found.tolist() == [1, 1, 1, 0.5, 1, 1, 1]
    assert np.isnan(intervals_s(np.array([3.0]))).all()


def test_only_short_gaps_are_bridged():
    nan = np.nan
    bridged = bridge_gaps(np.array([[nan, 0, nan, nan, 3, nan, nan, nan, 7.0], [nan] * 9]), 2)
    np.testing.assert_array_equal(bridged[0], [nan, 0, 1, 2, 3, nan, nan, nan, 7])
    assert np.isnan(bridged[1]).all()


def test_waves_of_a_beat_made_of_straight_lines():
    corners = {-28: 0, -24: 120, -20: 0, -12: 0, -9: 10, -6: -200, 0: 1000, 6: -400, 10: 40, 13: 0}
    beat = np.interp(waves.OFFSETS, list(corners), list(corners.values()))
    found = {name: value[0] for name, value in waves.wave_features(beat[np.newaxis]).items()}
    assert [found[f"wave_{name}"] for name in "pqrs"] == [120, -200, 1000, -400]
    assert found["wave_rs"] == 1400
    spans = {"q_to_s": 12, "qrs_w": 19, "p_to_qrs": 15, "qrs_w2": 8, "qrs_w4": 9}
    assert {name: round(found[name] * waves.FS_HZ / 1000) for name in spans} == spans


def test_a_deep_wave_after_a_small_r_is_s():
    beat = np.interp(waves.OFFSETS, [-9, -5, 0, 6], [0, 150, -900, 0])
    found = waves.wave_features(beat[np.newaxis])
    assert (found["wave_r"][0], found["wave_s"][0]) == (150, -900)


def test_coefficients_agree_with_direct_computation():
    beats = np.random.default_rng(1).normal(0, 100, (2, len(waves.OFFSETS)))
    found = waves.coefficient_features(beats)
    window = beats[1, (waves.OFFSETS >= -38) & (waves.OFFSETS < 38)]
    fit = np.polynomial.hermite.hermfit(np.arange(76), window, 4)
    assert found["hbf_6"][1] == pytest.approx(fit[2])
    assert found["skewness_2"][1] == pytest.approx(stats.skew(window[30:45]))
    assert found["kurtosis_4"][1] == pytest.approx(stats.kurtosis(window[60:75]))
    stretched = np.interp(np.linspace(0, 75, 180), np.arange(76), window)
    assert found["haar_3"][1] == pytest.approx(stretched[24:32].sum() / 8**0.5)
    assert len(found) == 48


@pytest.mark.parametrize(
    "classes", ["VN" * 60, "N" * 60 + "V" * 70 + "N" * 20, "NVV" * 40], ids=["pairs", "run", "most"]
)
def test_the_normal_beat_is_found_among_many_ventricular_ones(classes):
    difference = features(*drawn(classes), ["qrs_difference"])["qrs_difference"]
    is_normal = np.array(list(classes)) == "N"
    assert difference[is_normal].max() < 20
    assert difference[~is_normal].min() > 100


def test_an_ectopic_p_wave_stands_out_and_its_qrs_does_not():
    found = features(*drawn(MIXED), RELATIVE)
    early = MIXED.index("S")
    assert found["qrs_match"][early] > 0.99
    assert found["p_match"][early] < 0 < 0.9 < np.median(found["p_match"])


def test_relative_features_ignore_gain_polarity_and_rate():
    names = ["qrs_match", "qrs_difference", "qrs_width_ratio", "t_match"]
    expected = features(*drawn(MIXED, 360), names, 360)
    uv, times_s = drawn(MIXED, 128)
    found = features(-3 * uv[:1], times_s, names, 128)
    odd = MIXED.index("V")
    for name in names:
        assert found[name][odd] == pytest.approx(expected[name][odd], rel=0.1, abs=0.05), name


def test_a_lost_lead_leaves_the_other_to_judge():
    uv, times_s = drawn(MIXED)
    uv[0, 250 * 20 : 250 * 50] = np.nan
    found = features(uv, times_s, ["qrs_difference", "qrs_w"])
    odd = MIXED.index("V")
    assert np.isnan(found["qrs_w"][odd])
    assert np.flatnonzero(~(found["qrs_difference"] < 30)).tolist() == [odd]


@pytest.mark.parametrize("level_uv", [0.0, np.nan])
def test_a_dead_signal_has_no_shape(level_uv):
    found = features(np.full((2, 5000), level_uv), np.arange(1.0, 19), ALL)
    assert np.isnan(found["qrs_match"]).all()


def test_a_lone_beat_has_no_interval():
    found = features(*drawn("N"), ALL)
    assert np.isnan(found["rr_norm"]).tolist() == [True]


def test_features_do_not_depend_on_how_samples_arrive():
    uv, _ = drawn(MIXED)

    def measured(n_pieces):
        measurer = Measurer(250, ("a", "b"), ALL)
        parts = [*map(measurer.push, np.array_split(uv, n_pieces, axis=1)), measurer.finish()]
        return [np.concatenate([part.columns[name].values for part in parts]) for name in ALL]

    whole = measured(1)
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(measured(23), whole)
