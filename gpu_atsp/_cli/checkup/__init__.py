"""What `gpu-atsp doctor` checks and times."""
