"""The version, which is stated once, in the plugin's metadata."""

import configparser
from pathlib import Path

_metadata = configparser.ConfigParser(interpolation=None)
_metadata.read(Path(__file__).parent.parent / "metadata.txt", encoding="utf-8")
VERSION = _metadata["general"]["version"]
