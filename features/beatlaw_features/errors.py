"""The errors that reading and measuring raise. `beatlaw.errors` has these and the rest."""


class BeatlawError(Exception):
    """Something a user can mend. The message names the cause and the mend."""


class InputError(BeatlawError):
    """A recording, table, annotation file or stored file cannot be used as it is."""


class UsageError(BeatlawError):
    """An argument or flag has a value that is not allowed."""
