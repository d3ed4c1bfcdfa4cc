import dataclasses
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from beatlaw._models import trees
from beatlaw._models.card import parse_card
from beatlaw._models.conformance import check_model
from beatlaw._models.loading import load_model, shipped_models
from beatlaw._models.protocol import Input
from beatlaw._models.sklearn_adapter import sklearn_model
from beatlaw._models.store import StoredModel, pack_arrays
from beatlaw.errors import InputError

INPUTS = {"st_level": "uV", "heart_rate": "bpm"}
ROWS = np.random.default_rng(0).normal([0, 80], [100, 20], size=(300, 2))
LABELS = np.where(ROWS[:, 0] < -50, "low", np.where(ROWS[:, 1] > 90, "fast", "usual"))


@pytest.fixture(scope="module")
def forest():
    return sklearn_model(RandomForestClassifier(8, random_state=0).fit(ROWS, LABELS), INPUTS)


@pytest.mark.parametrize("compiled_from", [0, 10**9])
@pytest.mark.parametrize(
    "estimator",
    [
        DecisionTreeClassifier(max_leaf_nodes=9, random_state=0),
        RandomForestClassifier(5, class_weight="balanced", random_state=0),
        ExtraTreesClassifier(5, random_state=0),
    ],
)
def test_saved_trees_answer_as_scikit_learn(estimator, compiled_from, tmp_path, monkeypatch):
    monkeypatch.setattr(trees, "_COMPILED_FROM_WALKS", compiled_from)
    estimator.fit(ROWS, np.roll(LABELS, 1))
    sklearn_model(estimator, INPUTS).save(tmp_path / "m")
    on_thresholds = getattr(estimator, "estimators_", [estimator])[0].tree_.threshold
    rows = np.vstack([ROWS + 1, np.column_stack([on_thresholds, on_thresholds])])
    answers = load_model("m", tmp_path).predict(rows)
    by_class = np.column_stack([answers[f"p_{name}"] for name in estimator.classes_])
    np.testing.assert_allclose(by_class, estimator.predict_proba(rows), atol=1e-6)


def test_one_tree_gives_its_path():
    rows, labels = [[-120.0, 60], [-80, 60]], ["ischaemic", "normal"]
    model = sklearn_model(DecisionTreeClassifier().fit(rows, labels), INPUTS)
    assert [reason["text"] for reason in model.reasons(np.array([-150.0, 70]))] == [
        "st_level = -150 uV <= -100 uV",
        "so ischaemic, with probability 1.00",
    ]


def test_a_split_on_a_label_names_the_labels():
    rhythm = Input("rhythm", "segment.label", "label", ("normal", "af", "other"))
    model = sklearn_model(DecisionTreeClassifier().fit([[0], [1], [2]], list("NSS")), [rhythm])
    assert model.reasons(np.array([1.0]))[0]["text"] == "rhythm = af is one of af, other"


def test_contributions_of_a_forest_add_up_to_its_answer(forest):
    row = np.array([-200.0, 70])
    arrays = forest.classifier.arrays
    at_roots = arrays.value[arrays.roots, forest.card.classes.index("low")].mean()
    reasons = forest.reasons(row)
    assert reasons[0]["input"] == "st_level"
    total = at_roots + sum(reason["contribution"] for reason in reasons)
    assert total == pytest.approx(forest.predict(row[None])["p_low"][0], abs=1e-5)


def test_digest_follows_weights_and_units_but_not_prose(forest, tmp_path):
    def changed(**fields):
        return StoredModel(dataclasses.replace(forest.card, **fields), forest.weights).digest

    forest.save(tmp_path)
    assert load_model("card.json", tmp_path).digest == forest.digest == changed(summary="other")
    in_mv = (Input("st_level", "st_level", "mV"), forest.card.inputs[1])
    assert changed(inputs=in_mv) != forest.digest
    assert StoredModel(forest.card, forest.weights + b" ").digest != forest.digest


def test_damaged_weights_are_refused(forest, tmp_path):
    forest.save(tmp_path / "m")
    (tmp_path / "m" / "arrays.npz").write_bytes(forest.weights[:-9])
    with pytest.raises(InputError, match="does not match the hash"):
        load_model("m", tmp_path).predict(ROWS)


@pytest.mark.parametrize(
    ("name", "value"), [("skip", 0), ("skip", 10**6), ("column", 2), ("roots", -1)]
)
def test_trees_that_would_loop_or_read_out_of_bounds_are_refused(forest, name, value):
    arrays = {key: array.copy() for key, array in forest.classifier.arrays._asdict().items()}
    arrays[name][0] = value
    with pytest.raises(InputError, match="do not form trees"):
        StoredModel(forest.card, pack_arrays(arrays)).predict(ROWS)


def test_pickles_are_never_loaded(forest, tmp_path):
    packed = io.BytesIO()
    np.savez(packed, **{name: np.array([{}]) for name in trees.TreeArrays._fields})
    with pytest.raises(InputError, match="Object arrays"):
        StoredModel(forest.card, packed.getvalue()).predict(ROWS)
    (tmp_path / "m.pkl").touch()
    with pytest.raises(InputError, match="Pickled models are never loaded"):
        load_model("m.pkl", tmp_path)


CARD = {"level": "beat", "classes": ["a", "b"], "inputs": [{"expression": "rr", "unit": "ms"}]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2, "novel": 1}, "upgrade Beatlaw"),
        ({"level": "minute"}, "level must be segment, beat or episode"),
        ({"classes": ["a"]}, "at least two classes"),
        ({"classes": "ab"}, '"classes" must be a list'),
        ({"clases": []}, 'unknown key "clases"'),
        ({"inputs": [{"expression": "rr"}]}, 'needs the key "unit"'),
        ({"inputs": []}, "at least one input"),
        ({"typical": [1, 2]}, "one finite number for each input"),
    ],
)
def test_a_wrong_card_names_its_fault(change, message):
    with pytest.raises(InputError, match=message):
        parse_card(json.dumps(CARD | change), "x.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_cards_saved_on_windows_are_read(encoding):
    assert parse_card(json.dumps(CARD).encode(encoding), "x.json").inputs[0].name == "rr"


def test_a_signature_is_read_without_numpy(forest, tmp_path):
    forest.save(tmp_path)
    program = (
        "import sys; from beatlaw._models.loading import load_model; "
        "model = load_model(sys.argv[1]); model.signature, model.digest; "
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path], check=False).returncode == 0


@pytest.mark.parametrize("name", shipped_models())
def test_shipped_models_conform_and_have_whole_cards(name):
    model = load_model(name)
    check_model(model)
    card = model.card
    assert all([card.summary, card.data, card.credit, card.split, card.performance, card.limits])
    assert len(model.weights) < 10_000_000
