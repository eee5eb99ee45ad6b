"""From a team or its log to advice on routing and staffing."""

from fairlib.planning.advice import Advice
from fairlib.planning.advisor import advise

__all__ = ["Advice", "advise"]
