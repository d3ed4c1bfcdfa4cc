"""The stage that turns each beat's ST levels into a vector."""

import os

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._stage import Block
from beatlaw_features._vectors.features import TRANSFORM_VARIABLE, VECTOR_FEATURES
from beatlaw_features._vectors.transforms import XYZ, choose_transform, load_transform, to_spherical
from beatlaw_features.errors import InputError


class StVector:
    """The vector is unknown whenever the ST level of a lead that it draws on is."""

    gives = VECTOR_FEATURES
    needs = ("st_level",)

    def __init__(self, fs_hz: float, lead_names: tuple[str, ...]) -> None:
        own = os.environ.get(TRANSFORM_VARIABLE)
        transform = load_transform(own) if own else choose_transform(lead_names, XYZ)
        if transform is None:
            raise InputError(
                "The ST vector needs the leads I, II and V1 to V6; E-S, A-S and A-I; or X, Y and "
                f"Z. This recording has {', '.join(lead_names)}. For other leads or other names, "
                f"set {TRANSFORM_VARIABLE} to a transform file."
            )
        if transform.outputs != XYZ:
            raise InputError(f"{TRANSFORM_VARIABLE} must give X, Y and Z; {own} gives 12 leads.")
        self._transform, self._lead_names = transform, lead_names
        self.warnings = (
            f"The ST vector comes from the transform {transform.name}. {transform.provenance}",
        )

    def measure(self, block: Block) -> dict[str, NDArray[np.float64]]:
        xyz = self._transform.apply(block.columns["st_level"], self._lead_names)
        columns = (*xyz, *to_spherical(xyz))
        return {feature.name: column for feature, column in zip(self.gives, columns, strict=True)}
