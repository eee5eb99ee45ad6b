"""What a reader assumed or doubts, kept so that nothing is guessed in silence."""

import shlex
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from fairlib import InputError

Options = dict[str, Any]  # of `read_log`


class Doubt(IntEnum):
    """What a doubtful guess is about, from the kind that does most harm when it is wrong."""

    READING = 0  # the first reading was no possible team
    WORK = 1  # which columns give the durations
    UNIT = 2
    TIME = 3
    COLUMN = 4
    ROWS = 5
    SPELLING = 6


@dataclass
class Remarks:
    """Sentences for the user: `notes` say what was done, `warnings` what may be wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _doubts: list[Doubt] = field(default_factory=list, repr=False)

    def doubt(self, about: Doubt, sentence: str) -> None:
        """Warn of a guess, ahead of lesser guesses and of every other warning."""
        place = bisect_right(self._doubts, about)
        self._doubts.insert(place, about)
        self.warnings.insert(place, sentence)


class Question(InputError):
    """A reading that is impossible or open, with the options that might settle it.

    `as_read` are the options that insist on the reading. With `must_ask`, an answer is not taken
    unasked, even if it is the only possible one.
    """

    def __init__(
        self,
        cause: str,
        answers: Sequence[Options] = (),
        as_read: Options | None = None,
        must_ask: bool = False,
    ) -> None:
        self.cause, self.answers, self.as_read = cause.strip(), answers, as_read
        self.must_ask = must_ask

    def worded(self, spell: Callable[[Options], str]) -> str:
        """Return the cause, and a line for each way out."""
        lines = [self.cause, *(["Try:"] if self.answers else [])]
        lines += [f"  {spell(answer)}" for answer in self.answers]
        if self.as_read:
            lines += ["If that is right after all:", f"  {spell(self.as_read)}"]
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.worded(lambda options: ", ".join(f"{n}={v!r}" for n, v in options.items()))


def as_flags(options: Options) -> str:
    """Return options as a shell takes them."""
    words = []
    for name, value in options.items():
        flag, parts = name.replace("_", "-"), value if isinstance(value, list | tuple) else [value]
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words += [f"--{flag}", *map(str, parts)]
    return shlex.join(words)


def as_text(notes: Iterable[str], warnings: Iterable[str]) -> str:
    """Return one line for each remark."""
    return "\n".join([*notes, *(f"Warning: {warning}" for warning in warnings)])


def option(name: str) -> str:
    """Spell an option for both Python and the command line."""
    return f"{name}= (--{name.replace('_', '-')})"


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
