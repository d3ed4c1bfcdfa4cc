"""Every error that Beatlaw raises on purpose."""

from beatlaw_features.errors import BeatlawError, InputError, UsageError

__all__ = ["BeatlawError", "InputError", "UsageError"]
