"""Renu, Bisht and Singh (2021): a repairable multi-state system with interval rates."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import product
from typing import Any

import sympy as sp

import symrel as sr

t, z = sr.symbols("t z")


def _ends(letter: str, index: object) -> Any:
    return sr.symbols([rf"\underline{{{letter}}}_{{{index}}}", rf"\overline{{{letter}}}_{{{index}}}"])


# Each component goes from state 3 to 2, fails from 2 to 1, and is repaired from 1 to 2.
RATES = {(3, 2): _ends(r"\lambda", 32), (2, 1): _ends(r"\lambda", 21), (1, 2): _ends(r"\mu", 12)}
ENDS = [end for pair in RATES.values() for end in pair]
VALUES = dict(zip(ENDS, map(sp.Rational, ["0.09", "0.1", "0.02", "0.025", "0.025", "0.03"]), strict=True))
PRECISE = dict(zip(RATES, sr.symbols("lambda_32 lambda_21 mu_12"), strict=True))
P = {state: _ends("p", state) for state in (3, 2, 1)}
LEVELS = [{3: 2, 2: 1, 1: 0}, {3: 3, 2: 2, 1: 0}, {3: 3, 2: 2, 1: 0}]
DEMAND = 5
SYMBOLS = [t, z, *ENDS, *(end for pair in P.values() for end in pair)]
SIDES = ("lower", "upper")
DAMAGED = "not legible in the copy used"

# place: the side, the state, and the printed right-hand side
EQUATIONS = {
    "(25)": (0, 1, r"-\overline{\mu}_{12} \underline{p}_1 + \underline{\lambda}_{21} \underline{p}_2"),
    "(26)": (
        0,
        2,
        r"-\overline{\lambda}_{21} \underline{p}_2 + \underline{\mu}_{12} \underline{p}_1"
        r" + \underline{\lambda}_{32} \underline{p}_3",
    ),
    "(27)": (0, 3, r"-\overline{\lambda}_{32} \underline{p}_3"),
    "(31)": (1, 1, r"-\underline{\mu}_{12} \overline{p}_1 + \underline{\lambda}_{21} \overline{p}_2"),
    "(32)": (
        1,
        2,
        r"-\underline{\lambda}_{21} \overline{p}_2 + \overline{\mu}_{12} \overline{p}_1"
        r" + \overline{\lambda}_{32} \overline{p}_3",
    ),
    "(33)": (1, 3, r"-\underline{\lambda}_{32} \overline{p}_3"),
}
SOLUTIONS = {
    "(28)": (0, 1, None),
    "(29)": (0, 2, None),
    "(30)": (0, 3, r"e^{-\overline{\lambda}_{32} t}"),
    "(34)": (1, 1, None),
    "(35)": (1, 2, None),
    "(36)": (1, 3, r"e^{-\underline{\lambda}_{32} t}"),
}
# Both ends of these read alike, with P for the lower or the upper p.
COMPONENTS = {"(37)": "P_3 z^2 + P_2 z^1 + P_1 z^0", "(38)": "P_3 z^3 + P_2 z^2 + P_1 z^0"}
COMPONENTS["(39)"] = COMPONENTS["(38)"]
SERIES = (
    r"P_3 P_3 z^{\min(2,3)} + P_2 P_3 z^{\min(1,3)} + P_1 P_3 z^{\min(0,3)} + P_3 P_2 z^{\min(2,2)}"
    r" + P_2 P_2 z^{\min(1,2)} + P_1 P_2 z^{\min(0,2)} + P_3 P_1 z^{\min(2,0)} + P_2 P_1 z^{\min(1,0)}"
    r" + P_1 P_1 z^{\min(0,0)}"
)
RELIABILITY = "(P_3)^3 + P_2 (P_3)^2"
# (46) to (57): the side of R, and the place of the rate's end in ENDS
SENSITIVITIES = [
    (0, 0),
    (1, 1),
    (0, 1),
    (1, 0),
    (0, 2),
    (1, 3),
    (0, 3),
    (1, 2),
    (0, 4),
    (1, 5),
    (0, 5),
    (1, 4),
]

# Each entry is the argument, the lower end and the upper end.
TABLE_2 = """0 1 1; 0.5 0.90021 0.97140; 1 0.81018 0.93817; 1.5 0.72898 0.90156; 2 0.65578 0.862639;
    2.5 0.589807 0.82226; 3 0.53036 0.781161; 3.5 0.476813 0.73990; 4 0.428594 0.69895;
    4.5 0.385183 0.65869; 5 0.346111 0.61940"""
# Tables 3 to 6 vary the first four of ENDS in turn.
MTTF_TABLES = [
    """0.09 4.815692 6.529393; 0.091 4.848816 6.398053; 0.092 4.882306 6.2714; 0.093 4.916163 6.149211;
    0.094 4.950385 6.031272; 0.095 4.984973 5.917385; 0.096 5.019928 5.807362; 0.097 5.055248 5.701024;
    0.098 5.090934 5.598205; 0.099 5.126987 5.498746""",
    """0.1 4.8156 6.5293; 0.2 1.8419 13.1816; 0.3 1.1623 23.4763; 0.4 0.85479 37.4110; 0.5 0.67761 54.9853;
    0.6 0.56187 76.199; 0.7 0.48016 101.05; 0.8 0.41932 129.544; 0.9 0.37223 161.676; 0.91 0.36810 165.089""",
    """0.02 4.8156 6.5293; 0.021 4.8156 6.5639; 0.023 4.81569 6.6359; 0.024 4.81569 6.6734;
    0.0241 4.81569 6.6772; 0.0242 4.81569 6.6810; 0.0243 4.81569 6.6849; 0.0245 4.81569 6.6926;
    0.0246 4.81569 6.6965; 0.0247 4.81569 6.7003""",
    """0.025 4.81569 6.52939; 0.026 4.82363 6.52939; 0.027 4.83184 6.52939; 0.028 4.8403 6.529393;
    0.029 4.84914 6.52939; 0.03 4.85825 6.52939; 0.031 4.86769 6.52939; 0.032 4.8774 6.529393;
    0.034 4.8980 6.529393; 0.035 4.90894 6.52939""",
]
# A row for the lower R by each of ENDS, then for the upper R; a column for each of t = 0 to 5.
TABLE_7 = """0 0.8102 0.6558 0.5304 0.4286 0.3461; 0 -2.353 -3.6948 -4.3525 -4.559 -4.480;
    0 -0.012 -0.038 -0.0666 -0.0921 -0.1121; 0 -0.0373 -0.1161 -0.2037 -0.2824 -0.3442;
    0 -0.0098 -0.0304 -0.0533 -0.0737 -0.0896; 0 -0.00098 -0.0033 -0.0061 -0.009 -0.0117;
    0 4.1858 11.452 23.170 41.241 68.290; 0 1.0505 2.1905 3.3948 4.6243 5.8223;
    0 -0.0686 -0.3121 -0.7991 -1.6168 -2.875; 0 -0.0440 -0.1860 -0.4794 -0.9762 -1.747;
    0 -0.0067 -0.0289 -0.0692 -0.1302 -0.2139; 0 -0.0339 -0.1550 -0.3995 -0.8135 -1.4565"""
END_NAMES = [f"{side} {rate}" for rate in ("λ32", "λ21", "μ12") for side in SIDES]


def _chain(values: Mapping[Any, Any] | None = None) -> Any:
    return sr.IntervalMarkovChain(RATES, initial=3).subs(values or {})


def _system(parts: list[Any], rule: Any = "sum") -> Any:
    return sr.UGF.parallel_series([parts[:2], parts[2:]], rule=rule)


def _of_chain(chain: Any, time: Any, method: Any = "comparison") -> Any:
    """The system's reliability: by the paper's products of ends, or its true range for fixed rates."""
    system = _system([sr.UGF.from_chain(chain, levels, time, method=method) for levels in LEVELS])
    return system.reliability(DEMAND, method="sharp" if method == "fixed" else "endpoints")


def _parts() -> list[Any]:
    return [sr.UGF({level: P[state] for state, level in levels.items()}) for levels in LEVELS]


def _polynomials(ugf: Any) -> tuple[sp.Expr, ...]:
    chances = ugf.probabilities(method="endpoints")
    return tuple(sum(getattr(p, side) * z**level for level, p in chances.items()) for side in SIDES)


def _component(number: int) -> tuple[sp.Expr, ...]:
    return _polynomials(_parts()[number])


def _right_side(side: int, state: int) -> sp.Expr:
    chain = _chain()
    column = chain.comparison_generators()[side][:, chain.states.index(state)]
    return sum(P[source][side] * rate for source, rate in zip(chain.states, column, strict=True))


def _solution(side: int, state: int) -> sp.Expr:
    return getattr(_chain().probability(state, t, method="comparison"), SIDES[side])


def _first_failure() -> Any:
    """The mean time until the three components together first miss the demand."""
    states = list(product(P, repeat=3))
    rates = {
        (state, (*state[:k], target, *state[k + 1 :])): rate
        for state in states
        for k in range(3)
        for (source, target), rate in PRECISE.items()
        if state[k] == source
    }
    up = [(a, b, c) for a, b, c in states if min(LEVELS[0][a], LEVELS[1][b]) + LEVELS[2][c] >= DEMAND]
    return sr.MarkovChain(rates, initial=(3, 3, 3)).time_to_failure(up).mttf()


def _both(printed: str) -> tuple[str, str]:
    return printed.replace("P_", r"\underline{p}_"), printed.replace("P_", r"\overline{p}_")


def _rows(table: str) -> list[list[str]]:
    return [row.split() for row in table.split(";")]


def _table(place: str, name: str, table: str, derive: Callable[..., Any], **details: Any) -> Any:
    """A table of intervals, each derived from the number that heads its row."""

    def derived(function: Callable[..., Any]) -> Callable[[], Any]:
        return lambda: {f"{name} = {x}": function(sp.Rational(x)) for x, *_ in _rows(table)}

    readings = {label: derived(function) for label, function in details.pop("readings", {}).items()}
    printed = {f"{name} = {x}": tuple(ends) for x, *ends in _rows(table)}
    return sr.Claim(place, printed, derived(derive), readings=readings, **details)


def _component_claims() -> list[Any]:
    claim = partial(sr.Claim, symbols=SYMBOLS)
    claims = [
        claim(
            place,
            printed,
            partial(_right_side, side, state),
            about=f"slope of the {SIDES[side]} p{state}, by {('(5)', '(8)')[side]}",
        )
        for place, (side, state, printed) in EQUATIONS.items()
    ]
    claims += [
        claim(
            place,
            printed,
            partial(_solution, side, state),
            about=f"the {SIDES[side]} p{state}(t)",
            note="" if printed else DAMAGED,
        )
        for place, (side, state, printed) in SOLUTIONS.items()
    ]
    claims += [
        claim(place, _both(printed), partial(_component, k), about=f"UGF of component {k + 1}")
        for k, (place, printed) in enumerate(COMPONENTS.items())
    ]
    return [
        *sorted(claims, key=lambda each: each.place),
        claim(
            "(40)",
            _both(SERIES),
            lambda: _polynomials(sr.UGF.series(*_parts()[:2])),
            about="1 and 2 in series",
        ),
        claim(
            "(41)",
            None,
            lambda: _polynomials(_system(_parts(), "max")),
            about="the system, by (18)",
            note=DAMAGED,
        ),
        claim(
            "(42)",
            _both(RELIABILITY),
            lambda: _system(_parts(), "max").reliability(DEMAND, method="endpoints"),
            about="reliability at demand 5",
            note="Under the max rule of (18) no state reaches 5. The tables below take (42) as printed.",
            readings={
                "parallel capacities add": lambda: _system(_parts()).reliability(DEMAND, method="endpoints")
            },
        ),
    ]


def _sound_claims() -> list[Any]:
    """What the paper's model gives when the rates are unknown constants."""
    ranges = {PRECISE[key]: [VALUES[end] for end in ends] for key, ends in RATES.items()}
    return [
        sr.Claim(
            "(42), fixed rates",
            None,
            lambda: sr.evaluate(_of_chain(_chain(VALUES), 1, "fixed")),
            about="true range at t = 1",
            note="not printed",
        ),
        sr.Claim(
            "(43), precise rates",
            None,
            lambda: sr.mttf(_of_chain(sr.MarkovChain(PRECISE, initial=3), t), t),
            about="integral of (42)",
            note="not printed. (42) counts repaired systems as working, so it is an availability.",
        ),
        sr.Claim(
            "(43), first failure",
            None,
            _first_failure,
            about="mean time to the first failure",
            note="not printed",
        ),
        sr.Claim(
            "(43), first failure, fixed rates",
            None,
            lambda: sr.bounds(_first_failure(), ranges),
            about="its true range",
            note="not printed",
        ),
    ]


def audit() -> Any:
    """Equations (25) to (57) and Tables 2 to 7."""
    reliability = cache(lambda: _of_chain(_chain(), t))
    mttf = cache(lambda: sr.mttf(reliability(), t))

    @cache
    def slope(side: int, end: int) -> sp.Expr:
        return sr.sensitivity(reliability(), ENDS[end])[side]

    def varied(end: sp.Symbol, value: sp.Expr) -> Any:
        return mttf().subs(VALUES | {end: value})

    def as_typed(time: sp.Expr) -> Any:
        # With (31) as printed, the upper bound sees the lower λ21 alone.
        upper = _of_chain(_chain(VALUES | {ENDS[3]: VALUES[ENDS[2]]}), time).upper
        return _of_chain(_chain(VALUES), time).lower, upper

    cells = {
        f"{SIDES[side]} R by {END_NAMES[end]}, t = {time}": (side, end, time, printed)
        for (side, end), row in zip(product(range(2), range(6)), _rows(TABLE_7), strict=True)
        for time, printed in enumerate(row)
    }
    claims = [
        *_component_claims(),
        _table(
            "Table 2",
            "t",
            TABLE_2,
            lambda time: _of_chain(_chain(VALUES), time),
            about="reliability by (5), (8) and (42)",
            readings={"(31) as printed": as_typed},
        ),
        sr.Claim("(44)", None, mttf, about="MTTF by (43): the integral of (42)", note=DAMAGED),
        *(
            _table(
                f"Table {3 + k}",
                END_NAMES[k],
                table,
                partial(varied, ENDS[k]),
                about=f"MTTF as the {END_NAMES[k]} varies",
            )
            for k, table in enumerate(MTTF_TABLES)
        ),
        *(
            sr.Claim(
                f"({46 + k})",
                None,
                partial(slope, side, end),
                about=f"sensitivity of the {SIDES[side]} R to the {END_NAMES[end]}",
                note=DAMAGED,
            )
            for k, (side, end) in enumerate(SENSITIVITIES)
        ),
        sr.Claim(
            "Table 7",
            {label: printed for label, (*_, printed) in cells.items()},
            lambda: {
                label: slope(side, end).xreplace(VALUES | {t: sp.Integer(time)})
                for label, (side, end, time, _) in cells.items()
            },
            about="the twelve sensitivities at t = 0 to 5",
            note="The rows are read in the order lower λ32, upper λ32, lower λ21, and so on.",
        ),
        *_sound_claims(),
    ]
    return sr.Audit(
        "Reliability Evaluation of Repairable Parallel-Series Multi-State System "
        "Implementing Interval Valued Universal Generating Function",
        "Renu, Soni Bisht and S. B. Singh",
        claims,
        source="Journal of Reliability and Statistical Studies 14(1), 81–120, 2021. "
        "doi:10.13052/jrss0974-8024.1415",
    )
