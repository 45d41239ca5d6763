"""The release, and the version of the scenario and result formats."""

__version__ = "0.2.0"

FORMAT_VERSION = 2
