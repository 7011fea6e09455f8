"""The search improves sampled tours by local search and EAX, and bounds them in between."""
