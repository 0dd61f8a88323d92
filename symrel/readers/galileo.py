"""Static fault trees in the Galileo text format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.algebra.powers import put
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.families.gamma import Erlang
from symrel.errors import InputError
from symrel.readers.gate_graph import check_parameters, listed, resolve, suggestion
from symrel.systems.fault_tree import Event, Gate

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)
      | ["“”„](?P<quoted>[^"“”„\n]*)["“”]
      | (?P<sign>[;=])
      | (?P<word>(?:[^\s;="“”„\#/]|/(?![/*]))+)
      | (?P<stray>.)""",
    re.DOTALL | re.VERBOSE,
)
_VOTE = re.compile(r"(\d{1,9})of(\d{1,9})|vot(\d{1,9})", re.ASCII)
_DYNAMIC = re.compile(r"pand|por|[chw]sp|spare|[fpr]dep|seq|mutex|sand|\d*insp")
# Attributes that change nothing at this value. Dormancy only matters under a spare gate.
_NEUTRAL = {"cov": 1, "res": 0, "repl": 1, "repair": 0}


@dataclass(frozen=True, eq=False)
class _GalileoStatement:
    line: int
    # Each token's text, and whether it is a "quoted", a "sign" or a "word".
    texts: tuple[str, ...]
    kinds: tuple[str, ...]

    @property
    def is_event(self) -> bool:
        return "sign" in self.kinds or len(self.texts) == 1


def read_galileo(text: str, file: str, top: str | None, parameters: Mapping[str, sp.Expr]) -> Any:
    """The top gate or event of a Galileo file."""
    return _GalileoReader(text, file, parameters).top(top)


class _GalileoReader:
    def __init__(self, text: str, file: str, parameters: Mapping[str, sp.Expr]) -> None:
        self.file, self.given = file, parameters
        self.definitions: dict[str, _GalileoStatement] = {}
        self.symbols: dict[str, sp.Symbol] = {}
        self.toplevel: _GalileoStatement | None = None
        if not re.search("toplevel|;", text, re.IGNORECASE):
            raise InputError(f"{file} is neither Open-PSA XML nor Galileo text, which has a 'toplevel' line")
        for statement in self._statements(text):
            self._add(statement)
        check_parameters(parameters, self.symbols, file)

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
            if not statement.is_event:
                self._rule(statement)

    def top(self, wanted: str | None) -> Any:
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
        return made[self.definitions[name]]

    def _cycle(self, loop: list[_GalileoStatement]) -> InputError:
        return self._error(
            loop[0].line, f"the gates form a cycle: {listed([s.texts[0] for s in loop], ' -> ')}"
        )

    def _inputs(self, statement: _GalileoStatement) -> list[_GalileoStatement]:
        names = () if statement.is_event else statement.texts[2:]
        for name in names:
            if name not in self.definitions:
                hint = suggestion(name, self.definitions) or "; define it, or look for a missing ';'"
                raise self._error(
                    statement.line, f"{statement.texts[0]!r} uses the undefined event {name!r}{hint}"
                )
        return [self.definitions[name] for name in names]

    def _rule(self, statement: _GalileoStatement) -> tuple[Any, int | None]:
        name, word, count = statement.texts[0], statement.texts[1].lower(), len(statement.texts) - 2
        if vote := _VOTE.fullmatch(word):
            if vote[2] and int(vote[2]) != count:
                raise self._error(
                    statement.line, f"the {word} gate {name!r} has {count} inputs, not {vote[2]}"
                )
            return "atleast", int(vote[1] or vote[3])
        if word in ("and", "or", "not", "xor"):
            return word, None
        raise self._error(statement.line, _unsupported_gate(name, statement.texts[1]))

    def _made(self, statement: _GalileoStatement, inputs: list[Any]) -> Any:
        name = statement.texts[0]
        rule = None if statement.is_event else self._rule(statement)
        try:
            return Gate(rule[0], inputs, rule[1], name) if rule else Event(name, self._failure(statement))
        except InputError as error:
            raise self._error(statement.line, str(error)) from None

    def _failure(self, statement: _GalileoStatement) -> Any:
        name, values = statement.texts[0], self._attributes(statement)
        values.pop("dorm", None)
        if ("lambda" in values) == ("prob" in values) or {"prob", "phases"} <= values.keys():
            raise InputError(f"the event {name!r} needs either lambda= or prob=, and not both")
        if "prob" in values:
            return values["prob"]
        rate = checks.nonnegative(values["lambda"], f"lambda of {name!r}")
        phases = checks.whole(values.get("phases", 1), f"phases of {name!r}", 1)
        return 0 if rate == 0 else Exponential(rate=rate) if phases == 1 else Erlang(phases, rate=rate)

    def _attributes(self, statement: _GalileoStatement) -> dict[str, sp.Expr]:
        name, *texts = statement.texts
        if texts and _DYNAMIC.match(texts[0].lower()):
            raise InputError(_unsupported_gate(name, texts[0]))
        if len(texts) % 3 or set(texts[1::3]) - {"="}:
            found = " ".join(texts[:12]).replace(" = ", "=")
            raise InputError(
                f"expected pairs such as lambda=0.01 after {name!r}, not {found!r}; is a ';' missing?"
            )
        values = {}
        for key, text in zip(map(str.lower, texts[::3]), texts[2::3], strict=True):
            if key in values:
                raise InputError(f"{name!r} gives {key}= twice")
            known = key in ("lambda", "prob", "dorm", "phases")
            if known or key in _NEUTRAL:
                values[key] = self._number(text, f"{key} of {name!r}")
            if not known and (key not in _NEUTRAL or values[key] != _NEUTRAL[key]):
                raise InputError(
                    f"the attribute {key}={text} of {name!r} is not supported; "
                    "events can have lambda, prob, phases and dorm"
                )
        return values

    def _number(self, text: str, what: str) -> sp.Expr:
        if self.symbols.keys() & set(re.findall(r"\w+", text)):
            from symrel.notation.reading import parse

            value = (
                self.symbols[text] if text in self.symbols else parse(text, symbols=[*self.symbols.values()])
            )
            if unknown := value.free_symbols - set(self.symbols.values()):
                raise InputError(f"{what} uses {min(map(str, unknown))!r}, which no 'param' line declares")
            return put(value, {self.symbols[name]: given for name, given in self.given.items()})
        try:
            return exact(text, what)
        except InputError:
            raise InputError(
                f"{what} is {text!r}; write a number such as 0.001 or 1e-3, or a param"
            ) from None


def _unsupported_gate(name: str, word: str) -> str:
    kind = "the dynamic gate" if _DYNAMIC.match(word.lower()) else "the gate type"
    return f"{kind} {word!r} of {name!r} is not supported; static trees have and, or, KofN, votK, not and xor"
