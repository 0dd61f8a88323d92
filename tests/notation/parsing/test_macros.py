"""Macro definitions and their uses."""

import pytest

from symrel.notation.parsing.macros import UNREADABLE, Macros


def expanded(text):
    macros = Macros()
    return macros.expand(macros.define(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\newcommand{\q}[2][0]{q_{#1}(#2)} \q{y} \q[1]y", "q_{0}(y) q_{1}(y)"),
        (r"\newcommand*\w{\omega}\w t \w\w", r"\omega t \omega\omega"),
        (r"\def\pair#1#2{(#1, #2)} \pair a{b c}", "(a, b c)"),
        (r"\def\w#1{\omega#1}\w{t}", r"\omega t"),
        (r"\let\old\sqrt \renewcommand{\sqrt}[1]{2\old{#1}} \sqrt y", r"2\sqrt{y}"),
        (r"\def\b#1{[#1]} \def\a{\b} \a{y}", "[y]"),
        (r"\DeclareMathOperator*{\tr}{tr} \tr(y)", r"\operatorname{tr}(y)"),
        (r"\DeclarePairedDelimiter\size{|}{|} \size*{y}", r"\left| y \right|"),
        (r"\NewDocumentCommand{\q}{O{0} m}{#2_#1} \q y \q[2]{z}", "y_0 z_2"),
        (r"\def\a{1} \providecommand{\a}{2} \a", "1"),
        (r"\def\two{a+b} y^\two \frac1\two", r"y^{a+b} \frac1{a+b}"),
        ("% \\def\\a{1}\n\\a", "% \\def\\a{1} \\a"),
    ],
)
def test_a_use_is_replaced(text, expected):
    assert " ".join(expanded(text).split()) == expected


def test_lines_keep_their_numbers():
    text = "\\newcommand{\\b}[2]{#2\n#2}\n\\b{x\ny}\n{z} first\n\\b a{p\nq} second"
    lines = expanded(text).split("\n")
    assert len(lines) == 7
    assert (lines[4].strip(), lines[6].split()[-1]) == ("first", "second")


@pytest.mark.parametrize("bad", [r"\def\a{\a\a}", r"\def\a#1.{#1}", r"\newcommand{\a}{#3}", r"\def\a{x\a}"])
def test_a_bad_macro_costs_only_its_uses(bad):
    text = expanded(bad + r"\def\b{y}" + r"\a \b " * 500)
    assert text.split() == [UNREADABLE, "y"] * 500
