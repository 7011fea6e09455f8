"""This module describes the share of a machine that one solve gets."""

from typing import NamedTuple


class Slot(NamedTuple):
    device: str
    threads: int
