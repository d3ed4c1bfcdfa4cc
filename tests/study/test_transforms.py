import numpy as np
import pytest

from beatlaw.errors import InputError
from beatlaw_features._front import measure
from beatlaw_features._simulation import simulate
from beatlaw_features._vectors.transforms import (
    TWELVE,
    XYZ,
    choose_transform,
    load_transform,
    to_spherical,
)

OWN = """provenance = "Made up"
inputs = ["v5", "ML II"]
[outputs]
Z = [0, 0]
x = [2, 0]
Y = [0, 0.0]
"""


@pytest.mark.parametrize("name", ["kors", "inverse-dower"])
def test_the_easi_matrices_are_what_their_provenance_says(name):
    product = load_transform(name).apply(load_transform("easi-12").matrix, TWELVE)
    assert load_transform(f"easi-{name}").matrix == pytest.approx(product, abs=0.001)


def test_derived_limb_leads_obey_einthoven():
    one, two, three, avr = load_transform("easi-12").matrix[:4]
    assert two - one == pytest.approx(three, abs=0.001)
    assert -(one + two) / 2 == pytest.approx(avr, abs=0.001)


def test_leads_are_found_by_name_in_any_order():
    names = ("A-I", "ECG e-s", "AS")
    assert choose_transform(names, XYZ).positions(names) == [1, 2, 0]
    assert choose_transform(("V5", "II"), XYZ) is None


def test_elevation_is_from_the_frontal_plane():
    assert to_spherical(np.array([0, 3, -3])) == pytest.approx([18**0.5, 90, -45])


def test_a_users_matrix_replaces_the_shipped_ones(tmp_path, monkeypatch):
    recording = simulate(duration_s=20, fs_hz=250).recording
    with pytest.raises(InputError, match="This recording has V5, II"):
        measure(recording, ["st_vector_x"])
    (tmp_path / "own.toml").write_text(OWN, encoding="utf-8-sig")
    monkeypatch.setenv("BEATLAW_TRANSFORM", str(tmp_path / "own.toml"))
    columns = measure(recording, ["st_vector_x", "st_level"]).columns
    assert columns["st_vector_x"].values[5] == pytest.approx(2 * columns["st_level"].values[0, 5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('provenance = "Made up"', "", "where its numbers come from"),
        ("[2, 0]", "[2]", "x must be a list of 2 numbers"),
        ("[2, 0]", "[2, nan]", "x must be a list of 2 numbers"),
        ("Z = [0, 0]", "", "rows X, Y, Z"),
        ("inputs", "version = 2\ninputs", "Upgrade"),
        ("]", "", "not TOML"),
    ],
)
def test_a_bad_matrix_is_refused(tmp_path, old, new, message):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_transform(tmp_path / "own.toml")
