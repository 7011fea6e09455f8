"""The search: improves sampled tours in steps, and bounds them in between."""
