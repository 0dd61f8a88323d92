"""Static and dynamic fault trees in the Galileo text format."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.powers import put
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Erlang
from symrel.distributions.families.lognormal import LogNormal
from symrel.distributions.families.weibull import Weibull
from symrel.errors import InputError, SymrelWarning
from symrel.readers.gate_graph import check_parameters, listed, resolve, suggestion
from symrel.systems.fault_tree import FaultTree
from symrel.systems.gates import CONSTRAINTS, Event, Gate
from symrel.systems.repair.repairable import Repairable

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
      | ["“”„](?P<quoted>[^"“”„\n]*)["“”]
      | (?P<sign>[;=])
      | (?P<word>(?:[^\s;="“”„\#/]|/(?![/*]))+)
      | (?P<stray>.)""",
    re.DOTALL | re.VERBOSE,
)
_VOTE = re.compile(r"(\d{1,9})of(\d{1,9})|vot(\d{1,9})", re.ASCII)
_INSPECTION = re.compile(r"(\d{0,9})insp([\d.]+(?:e-?\d+)?)", re.ASCII)
_PRISM = re.compile(r"^\s*(ctmc|dtmc|mdp|ma|pta|stochastic)\s*$.*^\s*endmodule", re.MULTILINE | re.DOTALL)
_KINDS: dict[str, Any] = {
    **{word: word for word in ("and", "or", "not", "xor", "pand", "por", *CONSTRAINTS)},
    **{word + ending: word for word in ("pand", "por") for ending in ("<=", "-incl")},
    **dict.fromkeys(("spare", "wsp", "csp", "hsp"), "spare"),
}
# The attributes that give an event's distribution, with those that may stand beside them.
_FORMS = {
    ("lambda",): {"phases", "repair"},
    ("prob",): set(),
    ("rate", "shape"): {"repair"},
    ("mean", "stddev"): {"repair"},
}
# The phase at which an inspection acts, `interval`, changes nothing unless there is an inspection.
_KNOWN = {"dorm", "interval", "phases", "repair"}.union(*_FORMS)
# Attributes that change nothing at this value.
_NEUTRAL = {"cov": 1, "res": 0, "repl": 1, "repair": 0}


@dataclass(frozen=True, eq=False)
class _GalileoStatement:
    line: int
    # Each token's text, and whether it is a "quoted", a "sign" or a "word".
    texts: tuple[str, ...]
    kinds: tuple[str, ...]

    @cached_property
    def word(self) -> str:
        """The type of a gate, or nothing for an event."""
        word = "".join(self.texts[1:2]).lower()
        if self.kinds[2:3] == ("sign",) and word in ("pdep", "pand<", "por<"):
            return word if word == "pdep" else f"{word}="
        return "" if "sign" in self.kinds else word

    @property
    def inputs(self) -> tuple[str, ...]:
        first = 4 if self.word == "pdep" else 3 if self.word.endswith("=") else 2
        return self.texts[first:] if self.word else ()


def read_galileo(text: str, file: str, top: str | None, parameters: Mapping[str, sp.Expr]) -> FaultTree:
    """The fault tree in a Galileo file."""
    reader = _GalileoReader(text, file, parameters)
    tree = reader.tree(top)
    for remark in reader.remarks.values():
        warnings.warn(f"{file}: {remark}", SymrelWarning, stacklevel=3)
    return tree


class _GalileoReader:
    def __init__(self, text: str, file: str, parameters: Mapping[str, sp.Expr]) -> None:
        self.file, self.given = file, parameters
        self.definitions: dict[str, _GalileoStatement] = {}
        self.symbols: dict[str, sp.Symbol] = {}
        self.toplevel: _GalileoStatement | None = None
        # What was read in one of two possible ways, once for each kind.
        self.remarks: dict[str, str] = {}
        self._numbers: dict[str, sp.Expr] = {}
        self._lifetimes: dict[tuple[Any, ...], Any] = {}
        if "endmodule" in text and _PRISM.search(text):
            raise InputError(
                f"{file} is a model in the PRISM language, which is not read; a fault tree is Open-PSA XML "
                "or Galileo text, and MarkovChain.explore builds a chain from a rule"
            )
        if not re.search("toplevel|;", text, re.IGNORECASE):
            raise InputError(f"{file} is neither Open-PSA XML nor Galileo text, which has a 'toplevel' line")
        for statement in self._statements(text):
            self._add(statement)
        check_parameters(parameters, self.symbols, file)
        self.values = {
            symbol: parameters[name] for name, symbol in self.symbols.items() if name in parameters
        }
        if "t" in self.symbols and "t" not in parameters:
            other = next(name for n in count(1) if (name := "t" + "_1" * n) not in self.symbols)
            self.values[self.symbols["t"]] = sp.Symbol(other, positive=True)
            self.remarks["t"] = f"the parameter 't' is called {other}, since t is the time"

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.file}, line {line}: {message}")

    def _statements(self, text: str) -> Iterator[_GalileoStatement]:
        line = start = 1
        tokens: list[tuple[str, str]] = []
        for match in _TOKEN.finditer(text):
            kind = str(match.lastgroup)
            if kind == "stray":
                raise self._error(line, f"the {'comment' if match[0] == '/' else 'quote'} here is not closed")
            if match[0] == ";" and tokens:
                yield _GalileoStatement(start, *zip(*tokens, strict=True))
                tokens = []
            elif kind != "skip" and match[0] != ";":
                start = start if tokens else line
                tokens.append((match[kind].strip(), kind))
            line += match[0].count("\n")
        if tokens:
            raise self._error(start, f"the statement on {tokens[0][0]!r} has no ';'; is the file cut short?")

    def _add(self, statement: _GalileoStatement) -> None:
        name, line = statement.texts[0], statement.line
        keyword = name.lower() if statement.kinds[0] == "word" else ""
        if keyword in ("toplevel", "param"):
            if len(statement.texts) != 2:
                raise self._error(line, f"{keyword} takes one name, and then a ';'")
            if keyword == "param":
                self.symbols[statement.texts[1]] = sp.Symbol(statement.texts[1], positive=True)
            elif self.toplevel is not None:
                raise self._error(line, f"a second toplevel, after the one on line {self.toplevel.line}")
            else:
                self.toplevel = statement
        elif not name or statement.kinds[0] == "sign":
            raise self._error(line, "a statement must begin with a name")
        elif name in self.definitions:
            raise self._error(line, f"{name!r} is already defined on line {self.definitions[name].line}")
        else:
            self.definitions[name] = statement
            if statement.word and not _INSPECTION.fullmatch(statement.word):
                self._rule(statement)

    def tree(self, wanted: str | None) -> FaultTree:
        if wanted is None and self.toplevel is None:
            raise InputError(f'{self.file} has no toplevel line; add one, as in toplevel "System";')
        made: dict[_GalileoStatement, Any] = {}
        for statement in self.definitions.values():
            resolve(statement, self._inputs, self._made, made, self._cycle)
        name = self.toplevel.texts[1] if wanted is None and self.toplevel else str(wanted)
        if name not in self.definitions:
            raise InputError(
                f"{self.file} does not define the top {name!r}{suggestion(name, self.definitions)}"
            )
        top = self.definitions[name]
        if _is_rule(top):
            raise self._error(top.line, f"the top {name!r} is a {top.word}, which is no event")
        spares = [each for each in made if _KINDS.get(each.word) == "spare"]
        rules = [made[each] for each in made if each.word in CONSTRAINTS]
        if spares or rules:
            self._note_readings(made)
        tree = FaultTree(made[top], [*rules, *map(made.__getitem__, spares)])
        inspections = [each for each in made if _INSPECTION.fullmatch(each.word)]
        return self._inspected(tree, name, inspections) if inspections else tree

    def _note_readings(self, made: dict[_GalileoStatement, Any]) -> None:
        for statement, item in made.items():
            if statement.word in ("csp", "hsp"):
                usual = int(statement.word == "hsp")
                for event in item.inputs[1:]:
                    if isinstance(event, Event) and event.dormancy != usual:
                        self.remarks["dorm"] = (
                            f"{event.name!r} is a spare of the {statement.word} {item.name!r}, but waits "
                            f"with dorm={checks.shown(event.dormancy)}, as in Storm; write dorm={usual} if "
                            "that is meant"
                        )
            elif isinstance(item, Event) and isinstance(item.part, Erlang):
                self.remarks["phases"] = (
                    f"all the phases of {item.name!r} slow down while it is dormant, and a dependency fails "
                    "it in any phase; Storm applies both to the last phase alone"
                )

    def _inspected(self, tree: FaultTree, name: str, inspections: list[_GalileoStatement]) -> FaultTree:
        """The tree as one part that each inspection makes as good as new."""
        first = inspections[0]
        simple = all(isinstance(part.part, Exponential) for part in tree.parts)
        if inspections[1:] or not simple or not {part.name for part in tree.parts} <= set(first.inputs):
            raise self._error(
                inspections[-1].line,
                "an inspection is supported only if it is the only one and lists every event, and each event "
                "has lambda=, one phase and no repair=",
            )
        phases, number = _INSPECTION.findall(first.word)[0]
        try:
            gap = Erlang(int(phases), rate=exact(number)) if phases else exact(number)
            return FaultTree(Event(name, Repairable(tree, test_interval=gap)))
        except InputError as error:
            raise self._error(first.line, str(error)) from None

    def _cycle(self, loop: list[_GalileoStatement]) -> InputError:
        return self._error(
            loop[0].line, f"the gates form a cycle: {listed([s.texts[0] for s in loop], ' -> ')}"
        )

    def _inputs(self, statement: _GalileoStatement) -> list[_GalileoStatement]:
        for name in statement.inputs:
            if name not in self.definitions:
                hint = suggestion(name, self.definitions) or "; define it, or look for a missing ';'"
                raise self._error(
                    statement.line, f"{statement.texts[0]!r} uses the undefined event {name!r}{hint}"
                )
        return [self.definitions[name] for name in statement.inputs]

    def _rule(self, statement: _GalileoStatement) -> tuple[Any, int | None]:
        name, word, size = statement.texts[0], statement.word, len(statement.inputs)
        if vote := _VOTE.fullmatch(word):
            if vote[2] and int(vote[2]) != size:
                raise self._error(
                    statement.line, f"the {word} gate {name!r} has {size} inputs, not {vote[2]}"
                )
            return "atleast", int(vote[1] or vote[3])
        if word == "pdep" and (len(statement.texts) < 4 or statement.kinds[2] != "sign"):
            raise self._error(statement.line, f"the pdep {name!r} needs a probability, as in pdep=0.2")
        if word not in _KINDS:
            raise self._error(
                statement.line,
                f"the gate type {statement.texts[1]!r} of {name!r} is not supported; the types are and, or, "
                "KofN, votK, not, xor, pand, por, csp, wsp, hsp, fdep, pdep, seq and mutex",
            )
        return _KINDS[word], None

    def _made(self, statement: _GalileoStatement, inputs: list[Any]) -> Any:
        name = statement.texts[0]
        if _INSPECTION.fullmatch(statement.word):
            return None
        kind, k = self._rule(statement) if statement.word else (None, None)
        try:
            if kind is None:
                return self._event(statement)
            for each in filter(_is_rule, map(self.definitions.__getitem__, statement.inputs)):
                about = f"{name!r} has the input {each.texts[0]!r}, but a {each.word} is no event"
                if kind not in ("and", "or", "atleast", "pand", "por") or each.word not in CONSTRAINTS:
                    raise InputError(about)
                # Files often hang a dependency under an "or", only so that it is drawn.
                if kind != "or" or "dep" not in each.word:
                    self.remarks["input"] = f"{about}; it is left out of the gate's inputs, as in Storm"
            inputs = [each for each in inputs if not (isinstance(each, Gate) and each.kind in CONSTRAINTS)]
            chance = self._number(statement.texts[3], f"pdep of {name!r}") if kind == "pdep" else None
            return Gate(kind, inputs, k, name, probability=chance)
        except InputError as error:
            raise self._error(statement.line, str(error)) from None

    def _event(self, statement: _GalileoStatement) -> Event:
        name, values = statement.texts[0], self._attributes(statement)
        dormancy = values.pop("dorm", sp.S.One)
        values.pop("interval", None)
        key = tuple(values.items())
        if key not in self._lifetimes:
            self._lifetimes[key] = self._lifetime(name, values)
        return Event(name, self._lifetimes[key], dormancy=dormancy if self._has_spares else None)

    @cached_property
    def _has_spares(self) -> bool:
        return any(_KINDS.get(statement.word) == "spare" for statement in self.definitions.values())

    def _lifetime(self, name: str, values: dict[str, sp.Expr]) -> Any:
        form = next((form for form in _FORMS if values.keys() - _FORMS[form] == set(form)), None)
        if form is None:
            raise InputError(
                f"the event {name!r} needs either lambda= or prob= (or rate= and shape=, or mean= and "
                f"stddev=), but has {', '.join(f'{key}=' for key in values) or 'none'}"
            )
        life: Any
        if "prob" in form:
            return values["prob"]
        if "lambda" in form:
            rate = checks.nonnegative(values["lambda"], f"lambda of {name!r}")
            phases = checks.whole(values["phases"], f"phases of {name!r}", 1) if "phases" in values else 1
            if rate == 0:
                return 0
            life = Exponential(rate=rate) if phases == 1 else Erlang(phases, rate=rate)
        elif "shape" in form:
            life = Weibull(values["shape"], values["rate"])
            self.remarks["rate"] = f"rate= of {name!r} is read as the Weibull's scale, as in Storm"
        else:
            life = LogNormal(values["mean"], values["stddev"])
            self.remarks["mean"] = f"mean= and stddev= of {name!r} are read as the logarithm's, as in Storm"
        if "repair" not in values:
            return life
        return Repairable(life, Exponential(rate=checks.positive(values["repair"], f"repair of {name!r}")))

    def _attributes(self, statement: _GalileoStatement) -> dict[str, sp.Expr]:
        name, *texts = statement.texts
        if len(texts) % 3 or set(texts[1::3]) - {"="}:
            found = " ".join(texts[:12]).replace(" = ", "=")
            raise InputError(
                f"expected pairs such as lambda=0.01 after {name!r}, not {found!r}; is a ';' missing?"
            )
        values = {}
        for key, text in zip(map(str.lower, texts[::3]), texts[2::3], strict=True):
            if key in values:
                raise InputError(f"{name!r} gives {key}= twice")
            if key in _KNOWN or key in _NEUTRAL:
                values[key] = self._number(text, f"{key} of {name!r}")
            if key not in _KNOWN and (key not in _NEUTRAL or values[key] != _NEUTRAL[key]):
                raise InputError(
                    f"the attribute {key}={text} of {name!r} is not supported{suggestion(key, _KNOWN)}; "
                    "events can have lambda, prob, phases, dorm and repair"
                )
        return {key: value for key, value in values.items() if key not in _NEUTRAL or value != _NEUTRAL[key]}

    def _number(self, text: str, what: str) -> sp.Expr:
        if text not in self._numbers:
            self._numbers[text] = self._read_number(text, what)
        return self._numbers[text]

    def _read_number(self, text: str, what: str) -> sp.Expr:
        if self.symbols and self.symbols.keys() & set(re.findall(r"\w+", text)):
            factor, _, name = text.rpartition("*")
            if name in self.symbols and re.fullmatch(r"(\d+(\.\d+)?\*)?\w+", text, re.ASCII):
                value = exact(factor, what) * self.symbols[name] if factor else self.symbols[name]
            else:
                from symrel.notation.reading import parse

                value = self.symbols.get(text) or parse(text, symbols=[*self.symbols.values()])
            if unknown := value.free_symbols - set(self.symbols.values()):
                raise InputError(f"{what} uses {min(map(str, unknown))!r}, which no 'param' line declares")
            return put(value, self.values) if self.values else value
        try:
            return exact(text, what)
        except InputError:
            raise InputError(
                f"{what} is {text!r}; write a number such as 0.001 or 1e-3, or a param"
            ) from None


def _is_rule(statement: _GalileoStatement) -> bool:
    """Whether it is a constraint or an inspection, which never fails."""
    return statement.word in CONSTRAINTS or bool(_INSPECTION.fullmatch(statement.word))
