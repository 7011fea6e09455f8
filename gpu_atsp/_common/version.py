"""This module names the release, which every result records."""

VERSION = "0.4.0"
