"""With this folder and tests/ on PYTHONPATH, every Python that starts has one small mock GPU."""

import os

from emulation import mock_gpu

mock_gpu.install().hardware = mock_gpu.Hardware(devices=1, multiprocessors=1, memory=1 << 27)
os.environ["GPU_ATSP_MOCK"] = "1"
