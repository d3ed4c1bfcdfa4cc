"""How the heart's dipole shows in each lead system."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatlaw_features._vectors.transforms import TWELVE, load_transform
from beatlaw_features.errors import UsageError

# III, aVR, aVL and aVF from I and II.
_LIMB_LEADS = [[-1.0, 1.0], [-0.5, -0.5], [1.0, -0.5], [-0.5, 1.0]]


@dataclass(frozen=True)
class LeadSystem:
    """`from_dipole` is (leads, 3). `from_channels` is (leads, independently wired channels)."""

    names: tuple[str, ...]
    from_dipole: NDArray[np.float64]
    from_channels: NDArray[np.float64]


def lead_system(leads: str) -> LeadSystem:
    """Each is scaled so that its default transform to X, Y, Z gives the dipole back."""
    if leads == "easi":
        from_dipole = np.linalg.inv(load_transform("easi-kors").matrix).astype(np.float64)
        return LeadSystem(("E-S", "A-S", "A-I"), from_dipole, np.eye(3))
    dower = np.linalg.pinv(load_transform("inverse-dower").matrix)
    from_channels = np.insert(np.eye(8), 2, np.pad(_LIMB_LEADS, ((0, 0), (0, 6))), axis=0)
    twelve = from_channels @ dower @ np.linalg.inv(load_transform("kors").matrix @ dower)
    if leads == "12":
        return LeadSystem(TWELVE, twelve, from_channels)
    if leads in ("holter", "2"):
        names = ("V5", "II")
        return LeadSystem(names, twelve[[TWELVE.index(name) for name in names]], np.eye(2))
    raise UsageError(f'leads must be "holter", "easi" or "12", not {leads!r}.')
