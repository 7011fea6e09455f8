"""This package says what `gpu-atsp doctor` checks and times."""
