"""This module runs the command as `python -m gpu_atsp`."""

from ._cli import main

if __name__ == "__main__":
    main()
