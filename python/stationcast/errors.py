"""Exceptions by kind, and the category of warnings."""


class StationcastError(Exception):
    """The base of the others. Its message names the file or column, the place and the cause."""


class ArgumentError(StationcastError, ValueError):
    """A time, zone, station id, event, config or file name is not valid."""


class InputError(StationcastError, ValueError):
    """A file or frame is missing, damaged or not understood, or the model needs another."""


class ModelError(StationcastError):
    """A model folder is missing, damaged or from a later release."""


class TooLittleDataError(StationcastError, ValueError):
    """The observations are too few to forecast from, or to score against."""


class TrainingError(StationcastError):
    """Training failed, or its model could not be saved."""


class DownloadError(StationcastError):
    """A download failed. What came is kept."""


class OutputError(StationcastError, OSError):
    """A result could not be written."""


class StationcastWarning(UserWarning):
    """A doubt that did not stop the work, such as an assumed zone or a skipped station."""
