"""The names that exports usually give to each column of a log."""

import re
import unicodedata
from collections.abc import Sequence

from fairplan.cells.durations import UNIT_WORDS, unit_in

_UNIT = "(in)?(" + "|".join(word.replace(":", "") for word in UNIT_WORDS) + "|h?hmmss)"
_TASK = "(task|call|ticket|case|contact|request|job|issue|service|ser|work)?"
_OVER_TASKS = "(avg|average|mean|total)?"
_WHEN = "(date|time|datetime|timestamp|ts|at|on)?(utc|local)?"
_LENGTH = f"(time|duration|length)?({_UNIT})?"
_WHO = "(name|id|number|no|nr|code)?"


def _event(words: str) -> str:
    """Return a pattern for the time of an event, as in `received_at` or `date_received`."""
    return f"{_TASK}({words}){_WHEN}({_UNIT})?|(date|time|datetime)(of)?({words})"


_START = _event("start|started|begin")
_ANSWER = _event("answer(ed)?|accept(ed)?|connect(ed)?|connectedtoagent|pick(ed)?up")
_JOINED = _event("(q|queue|wait)(start|entry|enter)|enqueued?|enterqueue|queued")
_HANG_UP = _event("hangup|hungup|submit|disconnected")
_HAND_OVER = _event("transfer|transferred|handover|handoff")
_LEFT = _event("abandon|abandoned|(q|queue|wait)(exit|end)|dequeued?")
_GROUPING = f"{_TASK}(project|title|channel|media|mediatype|department|product|campaign)(name)?"

# For each role, patterns for a name without spaces or punctuation: the surest first.
# Roles choose in this order, so a Start beside an Answered is left for the arrival.
USUAL_NAMES = {
    "worker": (
        f"(org)?(worker|agent|resource|server|operator|assignee|assignedto|handledby){_WHO}",
        f"(employee|technician|staff|rep|owner|user|person|analyst|advisor|answeredby){_WHO}",
    ),
    "task_type": (
        f"{_TASK}(queue|skill)(name)?",
        f"{_TASK}(type|topic|activity|category)(name)?|conceptname",
        f"{_TASK}(reason|kind|class)|task(name)?|operation|service|(queue|skill){_WHO}",
        _GROUPING,
    ),
    "duration": (
        f"{_OVER_TASKS}{_TASK}(talk|handle|handling|processing)duration({_UNIT})?"
        f"|{_OVER_TASKS}(talk|handle|handling|processing|service|ser|work)time({_UNIT})?",
        f"{_OVER_TASKS}(handle|handling){_LENGTH}|aht({_UNIT})?",
        f"{_OVER_TASKS}(talk|talking|agentinteraction){_LENGTH}|billsec",
        f"{_OVER_TASKS}{_TASK}duration({_UNIT})?",
        f"(timespent|timetaken|length)({_UNIT})?|time{_UNIT}|seconds|minutes|hours",
        f"{_OVER_TASKS}service{_LENGTH}",
    ),
    "start": (_event("(ser|service|work|talk)(start|started)"), _ANSWER, _START),
    "end": (
        _event("end|ended|exit|finish|finished|stop|disconnect"),
        "(complete|completed|completion)(date|time|datetime|timestamp|at|on)",
        _HANG_UP,
    ),
    "arrival": (
        _JOINED,
        _event("arrival|arrived|created|creation|opened|received|initiation"),
        _START,
        f"({_TASK}|event)(time|timestamp|datetime)(utc|local)?|timetimestamp|elapsed(time)?({_UNIT})?",
    ),
    "date": (f"{_TASK}date", "day"),
    "handover": (_HAND_OVER,),
    "left": (_LEFT,),
    "wait": (
        f"{_OVER_TASKS}{_TASK}(queue|q)?(wait|waiting|waited){_LENGTH}"
        f"|{_OVER_TASKS}(queue|q|queueing|queuing|inqueue)((time|duration)({_UNIT})?|{_UNIT})"
        f"|(inqueue|time(inqueue|waiting|waited))({_UNIT})?",
        f"{_OVER_TASKS}(speedofanswer|answerspeed|timetoanswer|answertime|asa)({_UNIT})?",
    ),
    "patience": (f"(timeto|waitbefore)?abandon(ed|ment)?(time|after|duration)?({_UNIT})?",),
    "priority": (f"{_TASK}priority(level|name)?",),
    "count": (
        "(total|numberof|num|n)?(calls|tasks|tickets|contacts|chats|cases)?(handled|answered)"
        "(calls|tasks|tickets|contacts|chats|cases)?",
        "(total|numberof|num|n)?(calls|tasks|tickets|contacts|chats|cases)|"
        f"{_TASK}(count|volume)|n",
    ),
    "outcome": (
        f"(is|was)?{_TASK}(abandon|abandoned|missed|lost|answered)(yn|flag)?",
        f"{_TASK}(outcome|disposition|result)",
        f"{_TASK}(status|state)",
    ),
    "case": (
        f"(case|call|ticket|task|job|contact|request|trace|unique|interaction){_WHO}|caseconceptname",
    ),
    "instance": ("(concept|activity|task)instance(id)?",),
}
# For a role that no usual name fills: words that a name may hold anywhere, the surest first.
TELLING_WORDS = {
    "handover": ("transfer(red)?|forward(ed)?|hand(ed)? ?(over|off)|escalated|reassigned",),
    "left": ("abandon(ed)?|cancel+ed|reneged",),
    "arrival": (
        "enqueued?|queued|joined|enter(ed)?|entry|enabled?",
        "arriv[a-z]+|check(ed)? ?in|offered|issued|requested|submitted|received|ankunft|llegada",
        "uhrzeit|hora|heure|tijd",
    ),
    "start": (
        "start(ed)?|begin[ns]?|answer(ed)?|connected|accepted|beginn|in[ií]cio|d[ée]but",
        "called|claimed|seen|first response|dispatch(ed)?",
    ),
    "end": (
        "end(ed|e)?|finish(ed)?|completed?|terminated|released?|hang ?up|depart(ed|ure)?|fi[nm]",
        "resolved|solved|closed|available|clear(ed)?",
    ),
    "date": ("^(datum|fecha|data)$",),
    "wait": ("wait(ing|ed)?|wartezeit|wachttijd|espera|attente|^total queue$",),
    "duration": (
        "handle|handling|aht",
        "talk|in call|interaction|acd time|agent time|call ?time|gesprächs(dauer|zeit)",
        "duration|length|spent|worked|(bearbeitungs)?dauer|duraci[oó]n|duração|durée|duur",
    ),
    "worker": (
        "agente?|worker|operat[eo]u?r|operador|assignee|technician|employee|representative|csr"
        "|teller|clerk|cashier|doctor|physician|nurse|clinician|engineer|annotator|reviewer"
        "|mitarbeiter|bearbeiter|medewerker|atendente|conseiller"
        "|(served|resolved|completed|done|processed|performed) by",
        "users?|username|resource|staff|owner|rep|author|provider|member|counter|^(name|crew)$",
    ),
    "task_type": (
        "queue|skill|csq|split|warteschlange|wachtrij|fila|cola",
        "type|category|topic|activity|typ|tipo|kategorie|categor[ií]a",
        "service|campaign|group|^line$",
    ),
    "count": (
        "handled?|answered|solved|resolved|completed|closed|taken",
        "calls|tasks|tickets|contacts|chats|cases|conversations|interactions",
    ),
    "outcome": ("aband[a-z]*", "outcome|disposition|result"),
    "case": ("s?id|uuid|key|ref|number|nr|order|job|case|ticket",),
}
_SERIAL = "s?id|uuid|seq(uence)?|rank|(key|ref|code|number|num|no|nr|index|order|position|count)$"
# Words that make a name mean something else.
_NOT_WITH = {
    "worker": "time|duration|count|group|team|type|status|state|rating|score|level|skill|wait"
    "|hours|required|needed|scheduled|occupancy",
    "task_type": "time|duration|wait|position|length|size|level|total|event|agent|user",
    "duration": "wait(ing)?|queue|hold|ring|ivr|wrap|acw|after|max|min(imum| of)|longest|total$"
    f"|{_SERIAL}",
    "outcome": "time|at|duration|reason|rate",
    "wait": f"max|longest|estimated|expected|predicted|target|{_SERIAL}",
    "count": "time|avg|average|mean|per|rate|missed|abandoned|lost|offered|presented|transferred"
    "|outbound|id|number$",
    **dict.fromkeys(("arrival", "start", "end"), "shift|due|planned|scheduled|sla|hold|wrap|ivr"),
}
TIME_ROLES = ("arrival", "start", "end", "handover", "left")
LENGTH_ROLES = ("duration", "wait", "patience")
# Names that as often stand over a flag, a count or a length of time.
ONLY_OVER_MOMENTS = (_ANSWER, _HANG_UP, _HAND_OVER, _LEFT)
# Names that as often stand over free text.
ONLY_OVER_FEW_VALUES = (_GROUPING,)
_MAIN_ROLES = ("worker", "task_type", "duration", "start", "end", "arrival", "date")


def squashed(name: str) -> str:
    """Return a name in lower case with only its letters and digits."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()) or name


def spaced(name: str) -> str:
    """Return "agent user name" for "Agent.userName"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower().strip()


def holds_word(role: str, words: str, name: str) -> bool:
    """Return whether a name holds one of the words, and none that speaks against the role."""
    is_barred = role in _NOT_WITH and re.search(rf"\b({_NOT_WITH[role]})\b", spaced(name))
    return not is_barred and bool(re.search(rf"\b({words})\b", spaced(name)))


def speaks_of(role: str, name: str) -> bool:
    """Return whether a name is a usual one for the role, or holds a telling word for it."""
    return is_usual(role, name) or holds_word(role, "|".join(TELLING_WORDS[role]), name)


def is_average(name: str) -> bool:
    """Return whether a heading says that its times are means over several tasks."""
    return bool(re.search("avg|average|mean|^aht|^att$", squashed(name)))


def names_length(name: str) -> bool:
    """Return whether a heading leaves no doubt that its numbers are lengths of time."""
    words = "time|dura|durée|duur|dauer|zeit|tijd|billsec|talk|hold|wrap|^(acw|ring)"
    return bool(re.search(words, squashed(name)) or unit_in(name)) or is_average(name)


def names_serial(name: str) -> bool:
    """Return whether a heading says that its numbers count, rank or name things."""
    return bool(re.search(rf"\b({_SERIAL})\b", spaced(name)))


def is_sum(name: str) -> bool:
    """Return whether a heading says that its times are totals."""
    return bool(re.search("total|^sum", squashed(name))) and not is_average(name)


def is_usual(role: str, name: str) -> bool:
    """Return whether a column of this name may play the role."""
    return any(re.fullmatch(pattern, squashed(name)) for pattern in USUAL_NAMES[role])


def is_surest(role: str, name: str) -> bool:
    """Return whether a name is one of the plainest for the role."""
    return bool(re.fullmatch(USUAL_NAMES[role][0], squashed(name)))


def roles_named(row: Sequence[str]) -> set[str]:
    """Return the main roles for which a row holds a usual name; a name counts for one."""
    names = {name for name in row if name and not name[0].isdigit()}
    roles = (next((r for r in _MAIN_ROLES if is_usual(r, name)), "") for name in names)
    return set(roles) - {""}
