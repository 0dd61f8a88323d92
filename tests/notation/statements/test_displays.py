"""How a display is cut into statements."""

import pytest

from symrel.notation.statements import name_uses, read_statement, split_display


def summary(display):
    """Each statement as SymPy prints it, with its conditions after a bar."""
    lines = []
    for fragment in split_display(display):
        found = read_statement(fragment.text)
        parts = [
            f"{side.expr} {sign}" for side, sign in zip(found.sides, [*found.relations, ""], strict=True)
        ]
        lines.append(" | ".join([" ".join(parts).strip(), *map(str, found.conditions), *found.unread]))
    return lines


DISPLAYS = {
    r"a &= 1, \quad b = 2 \\ g(y) &= 3 \\ c &= 4": ["a = 1", "b = 2", "g(y) = 3", "c = 4"],
    r"a &= b \\ &\quad + c \\ &\quad \times y \\ &= z": ["a = b + c*y = z"],
    r"a &= (b + 1) \\ &\quad (c + 1) \\ -y &= z": ["a = (b + 1)*(c + 1)", "-y = z"],
    r"a &= b & c &= y \\ &= 1 & &= 2": ["a = b = 1", "c = y = 2"],
    r"a &= b && y > 0 \implies z = 1 \\ &= c": ["a = b = c", "y > 0", "z = 1"],
    r"\begin{eqnarray} a &=& b \\ \lefteqn{g(y)} \\ &=& c \end{eqnarray}": ["a = b", "g(y) = c"],
    r"\begin{array}{ll} &\displaystyle a = b, \\ &\displaystyle c = y \end{array}": ["a = b", "c = y"],
    r"\left\{\begin{aligned} a &= 1 \\ b &= 2 \end{aligned}\right.": ["a = 1", "b = 2"],
    r"\[ \boxed{a = b, \quad b > 1} \]": ["a = b | b > 1"],
    r"a = y \qquad (y > 1, a < 2).": ["a = y | y > 1 | a < 2"],
    r"a = y \\ b = y \\ c = 1 \\ z = y, \quad y > 1": [
        "a = y | y > 1",
        "b = y | y > 1",
        "c = 1",
        "z = y | y > 1",
    ],
    r"a = y, \quad y < 1 \\ a = 2y, \quad y > 1": ["a = y | y < 1", "a = 2*y | y > 1"],
    r"a &= y \\ &\qquad \text{for } y > 1 \\ &= b": ["a = y = b | y > 1"],
    r"\text{for } c = 1: \quad g(y) = c y + 1": ["g(y) = c*y + 1 | Eq(c, 1)"],
    r"g(y) = 0, \quad y = 0": ["g(y) = 0 | Eq(y, 0)"],
    r"a = k, \quad k = 0, 1; \; b, c > 0": ["a = k | Eq(k, 0) | Eq(k, 1) | b > 0 | c > 0"],
    r"a = b c, \quad 0 < b, c < 1": ["a = b*c | 0 < b | 0 < c | b < 1 | c < 1"],
    r"a = y,~y>0~and~a>1": ["a = y | y > 0 | a > 1"],
    r"a = y \quad \text{for all } y": ["a = y"],
    r"a = y \quad \text{for large } y": [r"a = y | \text{for large } y"],
    r"a = y \quad \text{(by parts)}": ["a = y"],
    r"a = \begin{array}{ll} 1 & (y > 0) \\ 2 & (y < 0) \end{array}": [
        "a = Piecewise((1, y > 0), (2, y < 0))"
    ],
    r"= 1{,}250 + 0,25": ["None = 5001/4"],
    "a = b % = c\n + 1": ["a = b + 1"],
}


@pytest.mark.parametrize(("display", "expected"), DISPLAYS.items(), ids=range(len(DISPLAYS)))
def test_statements_and_their_conditions(display, expected):
    assert summary(display) == expected


def test_places_labels_captions_and_leads():
    display = r"""\begin{align}
        \text{Mean:} \quad a &= b \label{m} \\
        c &= 2
        \\ &= y \iff z = 1 \tag{7}
        \end{align}"""
    found = split_display(display)
    assert [(f.line, f.label, f.caption, f.lead) for f in found] == [
        (1, "m", "Mean", ""),
        (2, "7", "", ""),
        (3, "7", "", "iff"),
    ]
    assert [side.line for side in read_statement(found[1].text).sides] == [0, 0, 1]


def test_name_uses():
    uses = name_uses(r"G(y; c) = c(1 - y) + q_{k+1} H'(y) + z^T + e^{y} P(Y > y)")
    assert (uses["G"].head, uses["G"].several, uses["c"].called, uses["c"].bare) == (True, 1, 1, 1)
    assert (uses["H"].simple, uses["T"].raised, uses["T"].bare, uses["q"].subscripts) == (1, 1, 0, {"k+1"})
    assert not {"e", "P"} & uses.keys()


@pytest.mark.parametrize(
    "text", ["{", "(" * 500, "a," * 3000, "a=" * 3000, r"\begin{align", "\\", "x" * 40_000]
)
def test_bad_input_is_an_error_of_a_side(text):
    [fragment] = split_display(text)
    found = read_statement(fragment.text)
    assert found.unread or any(side.error for side in found.sides)
