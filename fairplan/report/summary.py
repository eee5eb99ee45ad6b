"""The advice in a few lines for the terminal. The rest is in the report."""

import html
import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import islice

from fairplan.advice.advice import Advice
from fairplan.advice.review.review import Review
from fairplan.report.review_findings import staff_findings
from fairplan.report.steady_capacity import capacity_findings, step_findings
from fairplan.report.steady_routing import fit_findings, routing_findings
from fairplan.report.verdict import in_brief, reservations, verdict

WIDTH, HEIGHT = 100, 17  # characters; the command adds a line on what it wrote
LONGEST = 4  # lines of one entry
Entries = Iterator[tuple[str, str]]


def summary(advice: Advice) -> str:
    """Return the gravest warning, the findings in order of need, and how the file was read."""
    reading = [_wrapped(*entry) for entry in _reading_entries(advice)]
    always = [line for entry in reading[:2] for line in entry]  # what was read, and one row of it
    findings = _fitting((_wrapped(*entry) for entry in _entries(advice)), HEIGHT - len(always))
    return "\n".join(findings + _fitting(reading, HEIGHT - len(findings)))


def summary_html(advice: Advice) -> str:
    """Return all the entries of the summary, in lines that fit any window."""
    cell = 'style="text-align: left; vertical-align: top"'
    rows = (
        f"<tr><th {cell}>{label}</th><td {cell}>{html.escape(text)}</td></tr>"
        for label, text in (*_entries(advice), *_reading_entries(advice))
        if text
    )
    # Or a notebook would take the text between two dollar signs for a formula.
    style = 'class="mathjax_ignore tex2jax_ignore" style="table-layout: auto"'
    return f"<table {style}>{''.join(rows)}</table>"


def _wrapped(label: str, text: str) -> list[str]:
    wrapper = textwrap.TextWrapper(
        WIDTH, f"{label:9}", " " * 9, break_on_hyphens=False, max_lines=LONGEST
    )
    return wrapper.wrap(text)


def _fitting(entries: Iterable[list[str]], height: int) -> list[str]:
    lines: list[str] = []
    for entry in entries:
        if len(lines) + len(entry) <= height:
            lines += entry
    return lines


def other_warnings(advice: Advice) -> list[str]:
    """Return the warnings that `fit_findings` does not give."""
    said_first = set(fit_findings(advice))
    return [warning for warning in advice.warnings if warning not in said_first]


def _reading_entries(advice: Advice) -> Entries:
    for note in advice.notes:
        if found := re.match("(Read|Columns|Rows):? (.*)", note):
            yield found[1], found[2]
        elif note.startswith("In row "):
            yield "Example", note


def _entries(advice: Advice) -> Entries:
    review, brief = advice.review, in_brief(advice)
    if warnings := review.warnings if review else other_warnings(advice):
        more = f" The report has {len(warnings) - 1} more to check." if len(warnings) > 1 else ""
        yield "Check", warnings[0] + more
    if brief and advice.stopped:
        yield from zip(("Stopped", "Why"), brief, strict=True)
    elif review:
        yield from _review_entries(advice, review)
    else:
        yield from _steady_entries(advice)


def _review_entries(advice: Advice, review: Review) -> Entries:
    if advice.what_if or advice.target.max_wait:  # questions that only the steady model answers
        yield from _steady_entries(advice)
    is_tiny = in_brief(advice)
    labels = ("Today", "Do", "Why" if is_tiny else "Expect")
    yield from zip(labels, verdict(advice, review), strict=True)
    if is_tiny:
        return
    if review.settings and review.advised_settings:
        yield "Needs", review.settings.router.needs
    elif review.goals.router:
        yield "Router", review.why_no_settings
    yield "Unsure", " ".join(reservations(review))
    yield "Staff", next(staff_findings(review))
    yield "Replay", str(review.trust)
    if advice.routing_objections:
        yield "Ignore", "routing.csv, the paper's fixed shares: the report says why."


def _steady_entries(advice: Advice) -> Entries:
    """Yield the first findings of each kind."""
    kinds = [("Routing", routing_findings(advice)), ("Capacity", capacity_findings(advice))]
    if advice.target.max_wait:  # whoever sets a wait target asks first how many it takes
        kinds.reverse()
    yield "Misfit", next(fit_findings(advice), "")
    yield from ((label, " ".join(islice(findings, 2))) for label, findings in kinds)
    yield "Step", next(step_findings(advice), "")
