"""Runs real toolkits on softswap and on plain lavapipe, and compares them. `scripts/toolkits` is the way in."""
