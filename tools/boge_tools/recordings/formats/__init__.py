"""One reader for each format of sample file. `contract` says what a reader is."""

from boge_tools.recordings.formats.detect import inspect, naming

__all__ = ["inspect", "naming"]
