"""The one error that users see as a message instead of a traceback."""


class InputError(ValueError):
    """Something a user handed in is wrong. The message says where, what, and what to do."""
