"""The exceptions that users are meant to read."""


class InputError(ValueError):
    """Something that the user gave is wrong. The message is one line and names the cause."""

    def _render_traceback_(self) -> list[str]:
        return [f"{type(self).__name__}: {self}"]  # what Jupyter shows in place of a traceback


class TrainingError(InputError):
    """A classifier has too few events to learn from."""
