"""The six cell groups, and the curve that each adds to a beat.

A group's parameters are its magnitude k in µV and, for the positive and then the negative probe,
the slope (1/s) and time (s from the beat) of activation and of deactivation: the paper's
k, a1, c1, a2, c2, a3, c3, a4, c4. Sigmoids rise, as in its equation 10.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._heart_cell.features import GROUP_NAMES, PARAMETER_FEATURES

FEATURE_UNITS_PER_PARAMETER = np.array([1000 if f.unit == "ms" else 1 for f in PARAMETER_FEATURES])
_SIGMOID_SIGNS = np.array([1.0, -1.0, -1.0, 1.0])


def group_curves_uv(
    parameters: NDArray[np.floating], offset_s: NDArray[np.floating]
) -> NDArray[np.float64]:
    """Give shape (groups, samples) for `parameters` of shape (groups, 9). Their sum is the beat."""
    slope_hz, time_s = parameters[:, 1::2, np.newaxis], parameters[:, 2::2, np.newaxis]
    sigmoids = 0.5 + 0.5 * np.tanh(slope_hz * (offset_s - time_s) / 2)
    return np.asarray(parameters[:, :1] * (_SIGMOID_SIGNS @ sigmoids))


def fitted_groups(
    features: Mapping[str, float], offset_s: NDArray[np.floating]
) -> dict[str, NDArray[np.float64]]:
    """Each group's curve in µV by its title, from one beat's features in their declared units.

    `offset_s` counts from the beat's time. A beat that was not fitted has no curves.
    """
    values = np.array([features.get(feature.name, np.nan) for feature in PARAMETER_FEATURES], float)
    if np.isnan(values).any():
        return {}
    parameters = (values / FEATURE_UNITS_PER_PARAMETER).reshape(len(GROUP_NAMES), -1)
    return dict(zip(GROUP_NAMES.values(), group_curves_uv(parameters, offset_s), strict=True))
