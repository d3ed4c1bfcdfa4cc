import numpy as np
import pytest
from sklearn import datasets

from beatlaw._models.trees import LEAF, tree_probabilities
from beatlaw._training.heart_cell.c45 import fit_c45


def test_iris_gives_the_splits_of_j48():
    tree = fit_c45(*datasets.load_iris(return_X_y=True))
    splits = tree.column != LEAF
    assert tree.column[splits].tolist() == [3, 3, 2, 3]
    assert tree.threshold[splits] == pytest.approx([0.6, 1.7, 4.9, 1.5])


# Sizes and training scores printed by Weka 3.6.14's J48 with its defaults.
@pytest.mark.parametrize(
    ("load", "n_nodes", "n_right"),
    [
        (datasets.load_iris, 9, 147),
        (datasets.load_wine, 9, 176),
        (datasets.load_breast_cancer, 25, 564),
        (datasets.load_digits, 191, 1749),
    ],
)
def test_trees_match_j48(load, n_nodes, n_right):
    inputs, classes = load(return_X_y=True)
    tree = fit_c45(inputs, classes)
    assert len(tree.column) == n_nodes
    assert (tree_probabilities(tree, inputs).argmax(axis=1) == classes).sum() == n_right


def test_lower_confidence_prunes_harder():
    inputs, classes = datasets.load_breast_cancer(return_X_y=True)
    assert len(fit_c45(inputs, classes, confidence=0.001).column) < 25


def test_weights_count_as_repeated_rows():
    inputs, classes = datasets.load_wine(return_X_y=True)
    repeats = 1 + 2 * (classes == 1)
    weighted = fit_c45(inputs, classes, weights=repeats.astype(float))
    repeated = fit_c45(np.repeat(inputs, repeats, axis=0), np.repeat(classes, repeats))
    for ours, theirs in zip(weighted, repeated, strict=True):
        np.testing.assert_allclose(ours, theirs)
