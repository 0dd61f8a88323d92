"""Each kind of claim is confirmed as written, and refuted once, in the right place, after one slip."""
# ruff: noqa: E501  (a manuscript's line is kept whole)

import re

import pytest

import symrel as sr

LOMAX = r"""
The CDF is $$G(y) = 1 - (1 + y/b)^{-a}, \quad y > 0,$$ with $a > 0$ and $b > 0$.
The density is $$g(y) = \frac{a}{b} (1 + y/b)^{-a-1}.$$
"""
GAMMA = r"The density is $$f(x) = c^2 x e^{-c x}, \quad x > 0.$$" + "\n"
UNIT = r"""
The state equations are
$$u_1'(t) = -a u_1(t) + b u_2(t), \quad u_2'(t) = a u_1(t) - b u_2(t),$$
with $u_1(0) = 1$ and $u_2(0) = 0$.
"""
# «right|wrong» marks the slip.
CLAIMS = {
    "a link": r"We have $$R = 1 - (1 - p)^2 = 2p «-|+» p^2 = p (2 - p).$$",
    "an integral": r"Now $$\int_0^\infty y^2 e^{-c y} \, dy = \frac{«2|3»}{c^3}.$$",
    "a series": r"For $|w| < 1$, $$\sum_{j=0}^\infty j^2 w^j = \frac{w (1 + w)}{(1 - w)^«3|2»}.$$",
    "a sum of symbolic length": r"Also $$\sum_{j=1}^m (y_j + 1)^2 = m + «2|3» \sum_{j=1}^m y_j + \sum_{j=1}^m y_j^2.$$",
    "a limit": r"Let $$A(t) = \frac{b + a e^{-(a+b)t}}{a + b}.$$ Then"
    + "\n"
    + r"$$\lim_{t \to \infty} A(t) = \frac{«b|a»}{a + b}.$$",
    "an abbreviation after where": r"$$K = \int_0^t c e^{-c y} dy = 1 «-|+» e^{-v},$$ where $v = c t$.",
    "a display that goes on": "$$K = (a + b)^2 - (a - b)^2$$\n$$= «4|2» a b$$",
    "a name given twice": "Put $$D = (a + b)^2 + c.$$\nHence $$D = a^2 + «2|3» a b + b^2 + c.$$",
    "a density": LOMAX.replace("-a-1", "«-a-1|-a+1»") + r"The hazard rate is $$h(y) = \frac{a}{b + y}.$$",
    "a CDF that the others outvote": LOMAX.replace("{-a}", "{«-a|-2a»}")
    + r"The hazard rate is $$h(y) = \frac{a}{b + y}.$$",
    "a hazard rate": LOMAX + r"The hazard rate is $$h(y) = \frac{a}{b + «y|2y»}.$$",
    "a cumulative hazard": LOMAX + r"The cumulative hazard is $$H(y) = a \ln(1 + «y|2y»/b).$$",
    "a quantile": LOMAX + r"The quantile function is $$Q(p) = b [(1 - p)^{«-|»1/a} - 1].$$",
    "a residual life": LOMAX + r"The mean residual life is $$m(y) = \frac{b + y}{a «-|+» 1}, \quad a > 1.$$",
    "a density's total": r"The density is $$f(x) = «2|3» c x e^{-c x^2}, \quad x > 0.$$",
    "a mass function": r"The probability mass function is $$f(k) = (1 - q)^2 (k + «1|2») q^k, \quad k = 0, 1, 2, \dots,$$ where $0 < q < 1$.",
    "a moment": GAMMA + r"Its moments are $$E[X^r] = \frac{\Gamma(r + «2|1»)}{c^r}.$$",
    "a variance": GAMMA + r"The variance is $$\sigma^2 = \frac{«2|4»}{c^2}.$$",
    "an MGF": GAMMA + r"The moment generating function is $$M(s) = \frac{c^2}{(c - s)^«2|3»}, \quad s < c.$$",
    "an MTTF": "The reliability is $$R(t) = 2 e^{-a t} - e^{-2 a t}.$$\nSo $$MTTF = \\frac{«3|5»}{2a}.$$",
    "a subscripted system's hazard": r"Its reliability is $$R_s(t) = (1 + a t) e^{-a t}.$$"
    + "\n"
    + r"The system's failure rate is $$h_s(t) = \frac{a^2 t}{1 «+|-» a t}.$$",
    "a family's special case": r"The CDF is $$F(x) = G(x)^a. \tag{1}$$ The baseline is $$G(x) = 1 - e^{-c x}.$$"
    + "\n"
    + r"By (1), the density is $$f(x) = a c e^{-c x} (1 - e^{-c x})^{a «-|+» 1}.$$",
    "an order statistic": LOMAX.replace("G(y)", "F(y)").replace("g(y)", "f(y)")
    + r"The smallest has $$f_{1:n}(y) = \frac{n a}{b} (1 + y/b)^{-n a «-|+» 1}.$$",
    "a log-likelihood": GAMMA
    + r"The log-likelihood is $$\ell = «2|3» n \ln c + \sum_{i=1}^n \ln x_i - c \sum_{i=1}^n x_i.$$",
    "a score": r"Let $$\ell(c) = 2 n \ln c - c \sum_{i=1}^n x_i.$$ Its score is"
    + "\n"
    + r"$$\frac{\partial \ell}{\partial c} = \frac{«2|» n}{c} - \sum_{i=1}^n x_i = 0.$$",
    "a transformed equation": UNIT + r"Transforming them gives $$(s «+|-» a) u_1^*(s) - b u_2^*(s) = 1.$$",
    "a transform": UNIT + r"Their solution is $$u_2^*(s) = \frac{«a|b»}{s (s + a + b)}.$$",
    "a solution": UNIT + r"Hence $$u_2(t) = \frac{a}{a + b} \left(1 «-|+» e^{-(a + b) t}\right).$$",
    "a solution with a varying rate": "Let $$y'(t) = -2 c t y(t).$$\nSolving it gives $$y(t) = e^{-«|2» c t^2}.$$",
    "a Laplace pair": r"We found $$K^*(s) = \frac{c}{(s + c)^2}.$$"
    + "\n"
    + r"Inverting it, $$K(t) = c t e^{-«|2» c t}.$$",
    "balance equations": r"The balance equations are $$a \pi_0 = b \pi_1, \quad a \pi_1 = 2 b \pi_2, \quad \pi_0 + \pi_1 + \pi_2 = 1.$$"
    + "\n"
    + r"Hence $$\pi_2 = \frac{a^2}{a^2 + «2|3» a b + 2 b^2}.$$",
    "Little's law": r"We found $$L = \frac{\lambda}{\mu - \lambda}.$$"
    + "\n"
    + r"By Little's law, $$W = \frac{1}{\mu «-|+» \lambda}.$$",
    "rounded numbers": r"$$R = e^{-1/3} = e^{-0.333} = «0.717|0.771»$$",
    "units": r"$$T = 7/4 = 1.75 \text{ hours} = «105|115» \text{ minutes}$$",
    "a percentage": r"$$A = 19/20 = «95|59»\%$$",
    "numbers put in": r"Let $$A = \frac{b}{a + b}.$$ With $a = 0.02$ and $b = 0.5$ we obtain"
    + "\n"
    + r"$$A = \frac{0.5}{«0.52|0.7»} = «0.9615|0.7143».$$",
    "rounded coefficients": r"$$K(t) = \frac{1}{3} + \frac{2}{3} e^{-3t} = 0.333 + «0.667|0.767» e^{-3t}$$",
    "a table": "Let $$R(t) = e^{-t/50}.$$\n\n| t | R(t) |\n|---|---|\n| 10 | 0.8187 |\n| 20 | 0.6703 |\n| 30 | 0.5488 |\n| 40 | «0.4493|0.4943» |",
    "a special function": r"The beta function is $$B(a, b) = \int_0^1 y^{a-1} (1 - y)^{«b-1|b+1»} dy.$$",
}
INNOCENT = {
    "an equation to solve": r"The median solves $$1 - e^{-c m} = c m / 2.$$",
    "a break-even point": r"They cost the same when $$\frac{a^2 + 2 a b}{a + b} = \frac{b^2 + 2 a b}{a + b}.$$",
    "a fixed point": r"$$z = e^{-c (1 - z)}$$ and then $$W = \frac{z}{c (1 - z)} = \frac{e^{-c (1 - z)}}{c (1 - z)}.$$",
    "an approximation": r"$$Q = 1 - e^{-c t} \approx c t + c^2 t^2$$",
    "an approximation in words": r"Neglecting higher powers, $$Q = 1 - e^{-c t} = c t.$$",
    "an unstated complement": r"$$K = \frac{p}{(1 - q)^2} = \frac{q}{p q} + q - q \frac{p}{1 - q}$$",
    "an unstated load": r"$$L = \frac{\rho \mu}{\mu - \lambda} = \frac{\lambda}{\mu (1 - \rho)}$$",
    "an unstated range": r"$$D = \sqrt{(1 - p)^2} + p^2 = 1 - p + p^2$$",
    "a symbol defined elsewhere": r"$$\int_x^\infty 2 u e^{-u^2} du = e^{-w}$$",
    "a new meaning": "Two in series have $$R(t) = e^{-2 a t}.$$ Three in series have $$R(t) = e^{-3 a t}.$$",
    "a system after its part": "The density is $$f(t) = a e^{-a t}.$$ The reliability of the series system is $$R(t) = e^{-2 a t}.$$",
    "another section's distribution": "# Weibull\nThe density is $$f(t) = a t^{a-1} e^{-t^a}.$$\n# Fréchet\nThe CDF is $$F(t) = e^{-t^{-a}}.$$",
    "a normalising constant": r"The density is $$f(x) = c x (1 - x), \quad 0 < x < 1.$$",
    "an atom at zero": r"The CDF is $$F(t) = 1 - r e^{-c t}, \quad t > 0,$$ with $0 < r < 1$ and $c > 0$, and its density is $$f(t) = r c e^{-c t}, \quad t > 0.$$",
    "the lower gamma function": r"The density is $$f(x) = x^{a-1} e^{-x} / \Gamma(a),$$ and the CDF is $$F(x) = \Gamma(a; x).$$",
    "a letter with its own meaning": r"Let $$\phi(s) = \frac{c}{c + s}.$$ Then $$K = \phi(c) + s = \frac12 + s.$$",
    "an unknown function": r"$$\frac{F(u + d) - F(u - d)}{2} = F(u + 2d) - F(u + d)$$",
    "a formula that was not read": r"Let $$f(x) = a e^{-a x}.$$ Now let $$f(x) = \oint \frac{a}{x} ??$$ so $$K = 2 f(x) = 4 a e^{-2 a x}.$$",
    "a discrete survival function": r"The mass function is $$f(k) = (1 - q) q^k,$$ and the survival function is $$S(k) = q^k.$$",
    "π as a weight": r"The mass function is $$f(x) = (1 - \pi) c^x e^{-c} / x!$$",
    "a discrete CDF with a floor": r"The mass function is $$f(x) = (1 - q) q^x,$$ and the CDF is $$F(x) = 1 - q^{\lfloor x \rfloor + 1}.$$",
    "a part's CDF before the model's": r"One part has the CDF $$F(x) = 1 - e^{-c x}.$$ The density is $$f(x) = 2 c e^{-2 c x}$$ and the CDF is $$F(x) = 1 - e^{-2 c x}.$$",
    "a table of two halves": "| $n$ | $K$ | $n$ | $K$ |\n|--|--|--|--|\n| 1 | 2 | 5 | 2 |\n| 2 | 3 | 6 | 3 |\n| 3 | 4 | 7 | 4 |\n| 4 | 5 | 8 | 99 |\n\n$$a = b$$",
    "another expectation": r"Let $$E[N] = c.$$ Then $$K = E[N (N - 1)] + c = c^2 + c.$$",
    "a prior's update": r"Put $$a_n = a_0 + y.$$ Then $$K = a_n - 1 = a_0 + y - 1.$$",
    "a letter from another section": "$$m = c x^2$$\n# Next\nThe survival function and density are $$S(x) = e^{-(x - m)/c}, \\qquad f(x) = e^{-(x - m)/c} / c.$$",
    "logic": r"$$X = 1 + 1 = 1$$",
    "a change of unit": r"$$T = 3/2 = 90$$",
    "inputs that were rounded": r"$$K = 0.33 \times 300 = 100.0$$",
    "a quoted mistake": r"It is wrong to write $$K = (a + b)^2 = a^2 + b^2.$$",
    "a condition that was not read": r"$$K = \frac{n + c}{n} = 1 + \frac{2c}{n} \quad \text{as } n \to \infty$$",
    "new values in words": r"Let $$A = \frac{b}{a + b}.$$ Here $a = 0.02$ and $b = 0.5$. If the rate doubles we obtain $$A = \frac{0.5}{0.54} = 0.926.$$",
    "a censored likelihood": GAMMA
    + r"For censored data the log-likelihood is $$\ell = \sum_{i=1}^n \ln(1 + c x_i) - c \sum_{i=1}^n x_i.$$",
    "a formula in pieces": r"$$p_n = a^n / n!, \quad n \le c$$ $$p_n = a^n / (c! c^{n-c}), \quad n > c$$ $$K = \sum_{n=0}^c p_n = \sum_{n=0}^c a^n / n!$$",
    "a simulated column": "Let $$R(t) = e^{-t/50}.$$\n\n| t | R(t) (simulated) |\n|---|---|\n| 10 | 0.82 |\n| 20 | 0.67 |\n| 30 | 0.55 |\n| 40 | 0.39 |",
}


def checked(tmp_path, text, **options):
    (path := tmp_path / "note.md").write_text(text, encoding="utf-8")
    return sr.check(path, **options)


@pytest.mark.parametrize("kind", CLAIMS)
def test_a_claim_is_confirmed_and_its_slip_is_one_finding(tmp_path, kind):
    right, wrong = (re.sub("«(.*?)\\|(.*?)»", rf"\{side}", CLAIMS[kind]) for side in (1, 2))
    line = CLAIMS[kind].count("\n", 0, CLAIMS[kind].index("«")) + 1
    report = checked(tmp_path, right)
    assert not report.refuted and not report.counts["unchecked"], report.report()
    assert report.findings[-1].status in ("proved", "agrees"), report.report()
    report = checked(tmp_path, wrong)
    assert [finding.line for finding in report.refuted] == [line], report.report()
    assert report.refuted[0].values[0] != report.refuted[0].values[1]


@pytest.mark.parametrize("kind", INNOCENT)
def test_no_false_alarm(tmp_path, kind):
    report = checked(tmp_path, INNOCENT[kind])
    assert report.findings and not report.refuted, report.report()


@pytest.mark.parametrize(
    "claim",
    [
        r"E[(Y - m)^2] = E[Y - m]^2",
        r"\frac{F(u + d) - F(u - d)}{2} = F(u + 2d) - F(u + d)",
        r"K = G(0) + c = c",
        r"K = P(A \cap B) + 1 = P(A) P(B) + 1",
    ],
)
def test_what_is_false_of_some_function_is_not_confirmed(tmp_path, claim):
    assert checked(tmp_path, f"$${claim}$$").findings[0].status in ("given", "unchecked")


def test_a_slip_does_not_spread(tmp_path):
    text = "$$K = (a + b)^2 = a^2 + b^2$$\n$$L = 2K = 2a^2 + 2b^2$$\n$$M = 3K = 3 (a + b)^2$$"
    first, carried, right = checked(tmp_path, text).findings
    assert (first.status, carried.status, right.status) == ("refuted", "unchecked", "proved")
    assert "line 1, which is refuted" in carried.reason and first.hints[0].kind == "missing"


def test_a_conflict_that_nothing_settles_names_both(tmp_path):
    text = "The CDF is $$F(t) = 1 - e^{-a t}$$\nand the density is $$f(t) = 2 a e^{-2 a t}.$$"
    (finding,) = checked(tmp_path, text).refuted
    assert finding.line == 2 and "line 1" in finding.reason and "which of the two" in finding.reason


def test_the_counterexample_is_inside_the_stated_ranges(tmp_path):
    (finding,) = checked(tmp_path, r"For $3 < a < 4$ and $b > a$, $$K = (a + b)^2 = a^2 + b^2.$$").refuted
    a, b = (value for _, value in sorted(finding.counterexample.items(), key=str))
    assert 3 < a < 4 and b > a
    assert list(map(float, finding.values)) == pytest.approx([a**2 + b**2, (a + b) ** 2], rel=1e-5)


def test_assumptions_and_comments_settle_doubts(tmp_path):
    claim = r"$$D = \sqrt{(1 - p)^2} + p^2 = 1 - p + p^2$$"
    assert checked(tmp_path, claim).findings[0].status == "unchecked"
    assert checked(tmp_path, claim, assume=["0 < p < 1"]).findings[0].status in ("proved", "agrees")
    assert checked(tmp_path, "<!-- symrel: assume 0 < p < 1 -->\n" + claim).findings[0].status in (
        "proved",
        "agrees",
    )
    assert checked(tmp_path, "$$K = 2 v + 1 = 2 a^2 + 1$$", assume="v = a^2").findings[0].status == "proved"
    assert checked(tmp_path, "$$K = 2 v + 1 = 2 a^2 + 3$$", assume="v = a^2").findings[0].status == "refuted"
    wrong = "$$K = (a + b)^2 = a^2 + b^2$$\n"
    report = checked(
        tmp_path, f"<!-- symrel: given -->\n{wrong}<!-- symrel: skip -->\n{wrong}{wrong}<!-- symrel: hm -->"
    )
    assert [finding.status for finding in report.findings] == ["given", "unchecked", "refuted"]
    assert "note.md:6: the comment was ignored" in report.notes[0]
    with pytest.raises(sr.SymrelError, match="not a condition"):
        checked(tmp_path, claim, assume=["p +"])


def test_a_condition_with_powers_holds_at_the_counterexample(tmp_path):
    (finding,) = checked(tmp_path, r"$$K = (a + b)^2 = a^2 + b^2, \quad (a/b)^{a b / 7} < 0.99$$").refuted
    a, b = (float(value) for _, value in sorted(finding.counterexample.items(), key=str))
    assert (a / b) ** (a * b / 7) < 0.99
