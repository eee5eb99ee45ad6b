"""The exports of the common phone systems."""
