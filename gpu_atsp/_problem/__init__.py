"""From the user's matrix and rules to a closed problem in integers, and back."""
