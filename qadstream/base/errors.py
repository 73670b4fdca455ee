"""Errors that end a command with a message for its user, and no traceback."""


class StartError(Exception):
    """Something that the agent needs cannot be had. The message is one line, with the cure."""


class InputError(Exception):
    """A file cannot be used. The message names the cause and the cure."""
