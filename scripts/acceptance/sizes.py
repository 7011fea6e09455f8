"""Chooses between the sizes for a real GPU and those for a rehearsal on the mock."""

import os
from typing import TypeVar

Size = TypeVar("Size")


def sized(real: Size, mock: Size) -> Size:
    return mock if "GPU_ATSP_MOCK" in os.environ else real
