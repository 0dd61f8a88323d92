"""What the English words around an equation say of it. In other languages, only names and layout speak."""

from __future__ import annotations

import re
from typing import Literal, TypeAlias

Role: TypeAlias = Literal[
    "density",
    "CDF",
    "survival function",
    "hazard rate",
    "cumulative hazard",
    "reversed hazard rate",
    "quantile function",
    "mean residual life",
    "expected shortfall",
]


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})", re.IGNORECASE)


# The equation is said to follow from what came before.
CONSEQUENCE = _words(
    r"hence|thus|therefore|consequently|so that|follows"
    r"|we (?:then |thus |finally )?(?:obtain|get|find|arrive)"
    r"|yield|gives?\b|becomes?|reduces? to|simplif|rewritten|substitut|insert|solving"
    r"|solution is|namely|that is"
    r"|transforming|differentiating|integrating|inverting|inversion|expanding|multiplying|adding|collecting"
)
# It may belong to another case or model, or give a name a new meaning.
NEW_CASE = _words(
    r"if\b|when\b|case|suppos|assum|now\b|consider|let\b|defin|instead|similar|alternativ|another|other|new\b"
    r"|setting|taking|putting|replac|modif|standard|limit|large|small|reparam|respectively|whereas|while"
)
NEW_MODEL = _words(
    r"suppos|assum|now\b|consider|instead|another|modif|similar|equations? (?:are|of|for)|satisf|govern"
)
# The values given so far may no longer apply.
NEW_VALUES = _words(
    r"suppos|assum|now\b|if\b|instead|consider|another|example|[id][ne]creas|doubl|halv|chang|case|second|new\b"
)
TURN = _words(r"consider|now\b|second|third|next|new\b|introduc|propos|special case|generali[sz]|extension")
# All the words between two displays, where they only name the step from one to the next.
NEXT_STEP = re.compile(
    r"\W*(?:that is|i\.e|hence|thus|therefore|so|or|(?:substitut|insert|solv|simplify|multiply"
    r"|integrat|differentiat|invert|expand|collect|add|summ|cancell?|rearrang|evaluat)ing"
    r"(?:(?!\b(?:for|if|when|with|at|to zero)\b)[^.$=]){0,60})\W*",
    re.IGNORECASE,
)
STANDARD_NAME = _words(r"\w*gamma|beta|normal|Bessel|Lambert|zeta")
# A sentence that only announces a measure of the distribution itself.
ANNOUNCEMENT = re.compile(
    r"\b(?:the|its) (mean|median|variance|standard deviation|entropy|skewness)(?: life(?:time)?)?"
    r"(?: of (?:\$|th[ei]s? (?:\S+ )?distribution))?"
    r" (?:is|becomes|equals)(?: given by| obtained as| then)?\W*$",
    re.IGNORECASE,
)
SPECIAL_CASE = re.compile(r"\W*(?:for|when|if|setting|putting|taking|substituting)\b", re.IGNORECASE)
INVERSION = _words(r"inver|time domain|partial fraction")
SPECIAL_FUNCTION = _words(r"(?:beta|gamma|B) function")
LOSSES = _words(r"finite|capacit|block|loss|lost|effective|balk|reneg|batch|bulk|/[KNc]\b")
# It holds only for some values, which are sought.
CONDITION = _words(
    r"solv(?:e|ing|ed)|roots? of|solutions? (?:of|to)|equat(?:e|ing)|to zero|satisf|such that"
    r"|condition|requir"
    r"|must|determined (?:by|from)|constraint|if\b|iff\b|when\b|unless|provided|impos|choos|fixed.point"
)
APPROXIMATE = _words(
    r"approximat|asymptot|roughly|neglect|negligible|ignor|up to|proportional|omit|first.order|leading"
    r"|dropping|apart from|aside from|kernel|unnormali[sz]ed|heuristic|bound\b"
)
# The author quotes it as a mistake.
DISOWNED = _words(
    r"wrong|incorrect|erroneous|mistake|misprint|fallac|contradict|false\b|not (?:true|correct)"
)
# The text turns to the distribution of something else.
OTHER_VARIABLE = _words(
    r"system|parallel|series (?:of|arrang|config|struct|conn)|standby|minimum|maximum"
    r"|order statistic|conditional"
    r"|truncat|sum of|mixture|posterior|prior\b|marginal|equilibrium|size.biased|weighted|predictive|joint"
    r"|baseline|parent|transformed|inverse [A-Za-z]+ (?:dist|law)|reparam|parametri[sz]|parameteri[sz]|censor"
    r"|limiting|excess|record|residual life(?:time)? (?:at|of|is a)|another|whereas|second (?:dist|model)"
)
PARTIAL_LIKELIHOOD = _words(
    r"censor|truncat|prior|posterior|penal|profile|record|weighted|partial|margin|complete"
)
# A density that need not have a total of 1 in its first variable.
NOT_NORMALISED = _words(
    r"joint|bivariate|multivariate|improper|prior\b|renewal|intensity|spectral|defective|sub.?(?:dens|dist)|atom"
    r"|point mass|continuous part|likelihood|transition|cause.specific|membership|not a|current|mass density"
)
DISCRETE = _words(r"mass|p\.?m\.?f|discrete|probability function")
# A heading under which the same distribution goes on.
SAME_DISTRIBUTION = _words(
    r"propert|moment|hazard|failure rate|quantile|surviv|reliabilit|function|measure|mean|entrop|generat"
    r"|likelihood|estimat|statistic|simulat|random|shape|characteri"
)

_ROLES: dict[Role, re.Pattern[str]] = {
    "cumulative hazard": _words(r"(?:cumulative|integrated) (?:hazard|failure rate)|chf\b"),
    "reversed hazard rate": _words(r"reversed? (?:hazard|failure rate)"),
    "mean residual life": _words(r"mean (?:residual|remaining|excess)|mrl\b"),
    "expected shortfall": _words(r"expected shortfall"),
    "quantile function": _words(
        r"quantile|percentile|value.at.risk|inverse (?:c\.?d\.?f|(?:cumulative )?distribution f)|qf\b"
    ),
    "survival function": _words(r"surviv(?:al|or)|reliability(?! analysis)|sf\b|ccdf|complementary c\w+"),
    "CDF": _words(
        r"c\.?d\.?fs?\b|cumulative (?:distribution|density|function)"
        r"|(?<!probability )distribution function|df\b|unreliability"
    ),
    "hazard rate": _words(r"hazard|failure rate|hr?f\b|force of mortality"),
    "density": _words(r"densit|p\.?[dm]\.?fs?\b|mass function|probability function"),
}
_MEASURES = {
    "moment generating function": _words(r"moment.generating|m\.?g\.?f\b"),
    "coefficient of variation": _words(r"coefficient of variation"),
    "variance": _words(r"variance"),
    "standard deviation": _words(r"standard deviation"),
    "entropy": _words(r"entropy"),
    "skewness": _words(r"skew"),
    "kurtosis": _words(r"kurtosis"),
    "median": _words(r"median"),
    "mode": _words(r"mode\b"),
    "cumulant": _words(r"cumulant"),
    "moment": _words(r"moment"),
    "mean": _words(r"mean\b|expect(?:ed (?:value|life)|ation)|mttf"),
}


def _named(text: str, patterns: dict[str, re.Pattern[str]]) -> list[str]:
    """In the order of their last mention. An earlier pattern uses up its words."""
    found = {}
    for name, pattern in patterns.items():
        for match in pattern.finditer(text):
            found[name] = match.start()
            text = text[: match.start()] + " " * len(match[0]) + text[match.end() :]
    return sorted(found, key=found.__getitem__)


def roles_in(text: str) -> list[Role]:
    """The functions of a distribution that the words name."""
    return _named(text, _ROLES)  # type: ignore[arg-type,return-value]


def measures_in(text: str) -> list[str]:
    """The numbers and transforms of a distribution that the words name."""
    return _named(_ROLES["mean residual life"].sub("", text), _MEASURES)


_SENTENCE_END = re.compile(
    r"(?<!\b[a-zA-Z])(?<!\bEq)(?<!\bEqs)(?<!\bal)(?<!\bcf)(?<!\bresp)[.!?](?=\s+\W*[A-Z]|\s*$)"
)


def last_sentence(text: str) -> str:
    """The sentence that leads into a formula. One that has just ended counts, as in "It is as follows."."""
    return _SENTENCE_END.split(text.rstrip().rstrip(".:"))[-1]


def sentence_end(text: str) -> int | None:
    return match.start() if (match := _SENTENCE_END.search(text)) else None
