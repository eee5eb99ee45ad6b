"""The simulator, its policies, and the tools built on it."""
