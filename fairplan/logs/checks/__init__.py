"""Test a reading, look for a better one, and show it to the user."""
