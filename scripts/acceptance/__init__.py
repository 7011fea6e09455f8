"""This package holds the parts of scripts/gpu_acceptance.py."""
