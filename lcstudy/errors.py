"""The one error that blames the input and not the program."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""
