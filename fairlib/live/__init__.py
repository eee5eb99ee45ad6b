"""Run a policy on real events, inside a user's own service."""
