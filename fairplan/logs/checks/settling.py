"""When a reading fails or is open, try the others: take the only possible one, or else ask."""

from collections.abc import Callable, Set
from typing import Any

from fairlib import InputError
from fairplan.cells.remarks import Doubt, Options, Question, as_flags

MOST_TRIED = 8  # answers to one question


def settled(read: Callable[[Options], Any], options: Options, tried: Set[str] = frozenset()) -> Any:
    """Return `read(options)`, with further options if just one set of them is possible.

    What `read` returns has `remarks`, to which the choice is added. Options that were
    `tried` for an earlier question are no answer to a later one.
    """
    try:
        return read(options)
    except Question as raised:
        question = raised.with_traceback(None)  # which would hold on to the whole log
    answers = [answer for answer in question.answers if not answer.keys() & {*options, *tried}]
    tried = {*tried, *(name for answer in answers for name in answer)}
    possible, reading = [], None
    for answer in answers[:MOST_TRIED]:
        try:
            reading = settled(read, options | answer, tried)
            possible.append(answer)
        except Question as further:
            possible += [answer | more for more in further.answers]
        except InputError:
            continue
    if reading and len(possible) == 1 and len(answers) <= MOST_TRIED and not question.must_ask:
        said = f"Read with {as_flags(possible[0])}, the only possible reading found. Without it:"
        reading.remarks.doubt(Doubt.READING, f"{said} {question.cause}")
        return reading
    raise Question(question.cause, possible, question.as_read)
