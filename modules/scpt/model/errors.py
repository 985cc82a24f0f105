"""The errors that a user can mend. A command prints their text as one line and exits with status 1."""


class ScptError(Exception):
    """Something was wrong with the input or the environment. The text says what, where and what to do."""


class SettingsError(ScptError):
    """A station file, site list, velocity model, catalogue or .cfg file cannot be used."""


class DataError(ScptError):
    """Waveforms or an inventory cannot be used."""


class MessageError(ScptError):
    """A frame, a message or a QuakeML file cannot be understood."""
