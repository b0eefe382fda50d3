"""The errors that Ridgepole raises on purpose. Each message is one line meant for the user."""


class RidgepoleError(Exception):
    """Base of every error that has a cause the user can act on."""


class InputError(RidgepoleError):
    """A file or a setting cannot be used. The message names it and says why."""


class StorageError(RidgepoleError):
    """A folder or bucket cannot be read or written."""
