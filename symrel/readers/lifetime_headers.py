"""What the headers of a lifetime table can mean, as patterns for their `plain` spelling.

A header that is not listed does no harm: `lifetime_doubts` then judges its column by what it holds.
"""

from __future__ import annotations

import re
from collections import Counter

from symrel.readers.dates import is_date
from symrel.readers.grids import Row
from symrel.readers.numbers import is_number
from symrel.readers.tables import LOWER, UNITS, UPPER, Layout, plain

VERTICES = ("vertex 1", "vertex 2", "vertex 3", "vertex 4")

_USAGE = (
    rf"{UNITS}|kilomet(er|re)s?|mileage|distance|revolutions|revs|operations|actuations|demands|landings"
    r"|flights|shocks|k?cycles|kmiles|odometer"
)
_MULTIPLE = r"(hundreds?|thousands?|millions?|billions?|1000s?|k|number|no) (of )?"
_NUMBER = r"(number|no|num|n|qty|quantity|count)( of)?"
_FAILURES = r"failures?|failed|fails?|deaths?|dead|died|events?|cracked"
_SURVIVORS = (
    r"suspensions?|suspended|susp|(right )?censored|censor(ings)?|survivors?|survived|surviving|unfailed"
)
_END = r"(end|exit|stop|last|final)"

HEADERS = {
    "time": r"((failure|fail|survival|surv|event|operating|operation|running|run|life|observed"
    r"|observation|service"
    rf"|fatigue|follow ?up|fu|total|(state )?{_END}) ?)?(times?|life)|lives|duration|ttf|tbf|t"
    r"|survival|surv|exit"
    rf"|(time|life|age|{_USAGE}) (to|at|until|till|before|between) (failures?|fail|event|death|exit|removal)"
    rf"( or \w+)?|(time|{_USAGE}) (in service|on test)|(failure|exit) age|age exit",
    "unit of time": rf"({_MULTIPLE})?((operating|running|run|flight|service|test|engine) )?"
    rf"(?!(s|min|day|week|month|year)$)({_USAGE})",
    # These are as often a covariate or a calendar date.
    "weak time": r"age|x|day|week|month|year",
    "lower": rf"(({UNITS}|age) )?({LOWER})|l|interval (start|from)",
    "upper": rf"(({UNITS}|age) )?({UPPER})|r|u|interval (end|to)",
    "last inspected": r"(last|previous) (inspection|inspected|seen working|good)( time)?",
    "peak": r"peak|mode|modal|cent(er|re)|mid|middle|m|most likely|likely|core",
    "lettered": r"[a-d]|[axtv] ?[1-4]",
    "entry": r"((age|time|\w+s) (at |of )?)?(entry|enter|(left )?truncation|left truncated)( (age"
    r"|time|point))?",
    "status": r"status|state|event|failed|failure|fail|observed|delta|outcome|dead|death|died|(fu|p"
    r"|vital )stat(us)?"
    r"|(failure|event) (indicator|flag|status|observed)|is failed|f s|f or s|state f or s",
    "censored": r"(is |right )?censored|suspended|suspension|survived|alive|(still )?(running|working)",
    "count": rf"counts?|n|freq|frequency|quantity|qty|weights?|{_NUMBER} (units|items|parts|cases"
    r"|observations)"
    r"|number in (state|group)|units|number",
    "failures": rf"({_NUMBER} ?)?({_FAILURES})( count| qty)?",
    "suspensions": rf"({_NUMBER} ?)?({_SURVIVORS}|removals|withdrawn|withdrawals)( count| qty)?",
    "suspension times": rf"({_SURVIVORS}|censoring) (times?|ages?|{_USAGE})",
    "inspected": rf"({_NUMBER} |units )?(inspected|examined)",
    "at risk": rf"({_NUMBER} )?(at )?risk",
}
# Words that may stand anywhere in a header.
_HINTS = {
    "time": rf"\b(\w*times?|life|lifespan|duration|survival|tenure|(?!(s|min)\b)({_USAGE}))\b",
    "age": r"\bage\b|^age|age(entry|exit)",
    "not a life": r"repair|down|\bper\b|wait|delay|lead|mttr|maint|rate|stamp|clock|calendar"
    r"|since|remain|mean"
    r"|limit|warranty|expected|planned|design|rated|interval|birth|built|manufactur",
    "start": r"start|begin|\bfrom\b|install|commission|in service|entry|enter|deploy|purchase"
    r"|deliver|ship|fitted"
    r"|sold|sale|birth",
    "end": r"\bend|stop|\bto\b|until|remov|fail|exit|retire|replace|return|death|out of service|last seen",
    "mode": r"^((failure|fail|fault) (modes?|causes?|types?|mechanisms?)|(mode|cause|type) of failure"
    r"|mode|cause)$",
    "censoring": r"^c$|^cen|censor|cnsr",
    "truncation": r"trunc",
    "count": r"\b(counts?|freq\w*|qty|quantity|amount|weights?|wt|multiplicity|replicates|cases)$"
    r"|^(number|no|num) of",
    # What describes a unit or its test, and so is none of the above.
    "label": r"\b(id|no|nr|number|index|rownames|unnamed|serial|sn|name|unit|item|part|specimen"
    r"|sample|subject"
    r"|patient|asset|tag|group|grp|batch|lot|vendor|supplier|manufacturer|model|design|material|site"
    r"|location|plant"
    r"|line|operator|source|sex|gender|treatment|temp\w*|degrees\w*|volt\w*|kv|stress|load|pressure"
    r"|humidity|speed"
    r"|dose|ph|percent|cost|price|notes?|comments?|remarks?|description)\b",
}


def hints(header: str) -> set[str]:
    """What the words of a header suggest."""
    return {name for name, pattern in _HINTS.items() if re.search(pattern, plain(header))}


def unit_of(header: str) -> str | None:
    """The unit of time that a header names, in one spelling."""
    found = re.search(
        r"(?<![a-z])(h(?=\b|rs?\b|ours?\b)|day|week|month|y(?=(ea)?rs?\b)|cycle|km|mile)", header.lower()
    )
    return found[1] if found else None


def _suffices(roles: Counter[str]) -> bool:
    single = any(roles[role] for role in ("time", "unit of time", "end", *VERTICES))
    pairs = ({"lower", "upper"}, {"failures", "suspensions"}, {"weak time", "status"})
    return (
        single
        or roles["lettered"] > 2
        or any(pair <= roles.keys() for pair in pairs)
        or roles == {"weak time": 1}
    )


def _is_data(row: Row, later: list[Row]) -> bool:
    values = any(is_number(cell.strip("<>+ ")) or re.match(r"[\[(]\s*\d", cell) for cell in row.cells)
    return values or sum(map(is_date, row.cells)) > 1


LAYOUT = Layout(HEADERS, _suffices, _is_data)
