"""The parts of scripts/gpu_acceptance.py."""
