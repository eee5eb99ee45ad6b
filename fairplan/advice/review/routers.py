"""What each phone system's router lets a manager set. docs/planner/routers.md has the sources."""

from typing import NamedTuple

STRICT = 10**7  # seconds of head start; longer than any wait


class Router(NamedTuple):
    """A router's names for its settings, and what it `needs` to act as the replay does.

    One unit of `priority` is `step` seconds of head start. `level` names a worker's rank, if it
    has one, and `ranks` are its values for those offered a task first and second.
    """

    name: str
    priority: str
    step: int
    level: str | None
    ranks: tuple[int, int] = (1, 2)
    needs: str = ""

    @property
    def is_in_seconds(self) -> bool:
        """Whether a priority is typed as seconds, and not as points."""
        return self.step == 1


MOST_ROUTERS = Router("the router", "head start", 1, "skill level")
ROUTERS = {
    "amazon-connect": Router(
        "Amazon Connect",
        "routing age",
        1,
        level=None,
        needs="Set the age in the block 'Change routing priority / age', by 'Adjust by time'. In "
        "each routing profile, give all queues one Priority and a Delay of 0.",
    ),
    "asterisk": Router(
        "Asterisk",
        "weight",
        STRICT,
        "penalty",
        needs="In queues.conf, set strategy=leastrecent, shared_lastcall=yes, autofill=yes, "
        "ringinuse=no and force_longest_waiting_caller=yes.",
    ),
    "genesys": Router(
        "Genesys Cloud",
        "Transfer to ACD priority",
        60,
        "proficiency",
        ranks=(2, 1),
        needs="Score the queues by 'Conversation score'. Proficiencies need 'Best available "
        "skills', which sees only the 100 longest idle.",
    ),
    "twilio": Router(
        "Twilio TaskRouter",
        "VirtualStartTime earlier by",
        1,
        "order_by attribute",
        needs="Give all tasks one priority and the queues the order FIFO; order_by must ascend.",
    ),
}
