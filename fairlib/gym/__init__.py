"""Dispatch as a Gymnasium environment. It needs the extra "gym"."""

from fairlib.gym.environment import DispatchEnv, Step

__all__ = ["DispatchEnv", "Step"]
