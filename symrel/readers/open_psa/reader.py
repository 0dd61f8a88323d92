"""Fault trees in the Open-PSA Model Exchange Format, version 2.0."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.errors import InputError, SymrelWarning
from symrel.protocols import FilePath
from symrel.readers.gate_graph import check_parameters, listed, resolve, suggestion
from symrel.readers.open_psa.common_cause import FIRST_LEVEL, shares
from symrel.readers.open_psa.definitions import Definitions
from symrel.readers.open_psa.expressions import Expressions
from symrel.readers.open_psa.files import load
from symrel.readers.text import file_name, read_text
from symrel.readers.xml_tree import Element
from symrel.systems.components import unchecked
from symrel.systems.gates import Event, Gate

_REFERENCES = ("gate", "basic-event", "house-event", "event")
_CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "imply", "atleast", "cardinality")
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
# The units that need no conversion. The format's rates are per hour.
_PLAIN_UNITS = {"", "bool", "int", "float", "demands", "hours", "hours-1"}


def read_open_psa(
    text: str,
    file: str,
    top: str | None,
    parameters: Mapping[str, sp.Expr],
    more: Sequence[FilePath] = (),
    encoding: str | None = None,
) -> Gate:
    """The top gate of the model in this text, in `more` files, and in those that they include."""
    sources = [(file, text), *((file_name(path), read_text(path, encoding)) for path in more)]
    reader = _OpenPsaReader(Definitions(load(sources, encoding)), file, parameters)
    gate = reader.top(top)
    for message in reader.warnings():
        warnings.warn(message, SymrelWarning, stacklevel=3)
    return gate


class _OpenPsaReader:
    def __init__(self, model: Definitions, file: str, parameters: Mapping[str, sp.Expr]) -> None:
        self.model, self.file, self.given = model, file, parameters
        self.expressions = Expressions()
        self.made: dict[Element, Any] = {}
        self.values: dict[Element, sp.Expr] = {}
        self.used: set[Element] = set()
        # Each unit, and whether it is the mission time's.
        self.units: set[tuple[str, bool]] = set()
        self.notes: dict[str, None] = {}
        check_parameters(parameters, model.of("parameter"), file)

    def top(self, wanted: str | None) -> Gate:
        file, names = self.file, self.model.names
        gates = [element for element in names if element.tag == "define-gate"]
        for gate in gates:
            self._resolved(gate)
        tops = [gate for gate in gates if gate not in self.used]
        choices = listed([names[gate] for gate in tops])
        if not tops:
            raise InputError(f"{file} defines no gate, so it has no top event")
        if wanted is None and len(tops) > 1:
            raise InputError(
                f"{file} has {len(tops)} top gates: {choices}; choose one with --top (in Python, top=)"
            )
        chosen = tops[0] if wanted is None else self.model.named(wanted)
        if chosen not in gates:
            raise InputError(f"{file} has no gate {wanted!r}; its top gates are: {choices}")
        top, constraints = self.made[chosen], [*map(self._constraint, self.model.substitutions)]
        return (
            Gate("and", [Gate(top.kind, top.inputs, top.k), *constraints], name=top.name)
            if constraints
            else top
        )

    def warnings(self) -> Iterator[str]:
        model, file = self.model, self.file
        if missing := [model.names[event] for event in model.undeclared]:
            declared = set(model.of("event")) - set(missing)
            shown = [
                repr(name) + (suggestion(name, declared) if len(missing) < 4 else "") for name in missing
            ]
            yield (
                f"{file} does not define {listed(shown)}, so each is a basic event with a symbol for its "
                "probability; if another file defines them, give that file too"
            )
        if model.event_trees:
            yield f"{file} has event trees, which are left out: only its fault trees are read"
        if model.alignments:
            yield (
                f"{file} has mission phases, which are left out: house events have their defined values; "
                "for a phase, set them with the tree's replace method"
            )
        units = {unit for unit, _ in self.units}
        all_in_years = ("years", True) in self.units and not units & {"hours", "hours-1"}
        if other := sorted(units - _PLAIN_UNITS - ({"years", "years-1"} if all_in_years else set())):
            yield (
                f"{file} has values in {listed(other)}, but units are not converted: "
                "all times and rates, and the mission time, count as being in one unit"
            )
        yield from self.notes

    def _resolved(self, element: Element) -> Any:
        return resolve(element, self._inputs, self._made, self.made, self._cycle)

    def _constraint(self, substitution: Element) -> Gate:
        """A substitution with no source is the constraint that its hypothesis implies its target."""
        if any(each.tag == "source" and each.children for each in substitution.content()):
            raise substitution.error(
                "a substitution with a <source> rewrites cut sets, so it has no exact probability; "
                "remove the <source>, or write the change into the gates"
            )
        hypothesis, target = (self._resolved(substitution.only(tag)) for tag in _CLAUSES)
        return Gate("or", [Gate("not", [hypothesis]), target])

    def _cycle(self, loop: list[Element]) -> InputError:
        named = [element for element in loop[:-1] if element in self.model.names]
        chain = listed([self.model.names[element] for element in [*named, named[0]]], " -> ")
        return named[0].error(f"the definitions form a cycle: {chain}")

    def _formula(self, element: Element) -> Element:
        """The formula in a gate's definition."""
        content = element.content()
        if len(content) != 1:
            raise element.error(f"the gate {element['name']!r} must hold one formula, not {len(content)}")
        return content[0]

    def _inputs(self, element: Element) -> list[Element]:
        if element.tag == "define-gate":
            formula = self._formula(element)
            below = formula.content() if formula.tag in _CONNECTIVES else [formula]
        else:
            below = element.content() if element.tag in (*_CONNECTIVES, *_CLAUSES) else []
        for place, each in enumerate(below):
            if each.tag in _REFERENCES:
                below[place] = self.model.find(each)
                self.used.add(below[place])
            elif each.tag not in (*_CONNECTIVES, "constant"):
                raise each.error(f"<{each.tag}> is not supported in a gate; use {listed(_CONNECTIVES)}")
        return below

    def _made(self, element: Element, inputs: list[Any]) -> Any:
        name = self.model.names.get(element, "")
        if element.tag == "basic-event":
            return self._member(element, name)
        if element.tag == "constant":
            return unchecked(Event, "", _truth(element))
        if element.tag == "define-house-event":
            constants = element.content()
            if [each.tag for each in constants] not in ([], ["constant"]):
                raise element.error(f"the house event {name!r} can only hold one <constant>")
            return Event(name, bool(constants) and _truth(constants[0]))
        if element.tag == "define-basic-event":
            # With no expression, the event's probability is a symbol of its name.
            value = self._value(element) if element.content() else self._symbol(name)
            return _at(element, self._event, name, value)
        if element.tag in _CLAUSES:
            return _at(element, Gate, "and", inputs)
        formula = self._formula(element) if name else element
        counts = [_whole(formula, each) for each in _COUNTS.get(formula.tag, ())]
        return _at(formula, _gate, formula.tag, inputs, counts, name)

    def _event(self, name: str, value: sp.Expr) -> Event:
        return Event(name, self.expressions.failure(value, name))

    def _free_name(self, name: str) -> str:
        while name == "t" or self.model.named(name):
            name += "_1"
        return name

    def _symbol(self, name: str) -> sp.Symbol:
        if name == "t":
            name = self._free_name(name)
            self.notes[f"{self.file}: the probability of 't' is called {name}, since t is the time"] = None
        return sp.Symbol(name, positive=True)

    def _member(self, element: Element, name: str) -> Gate:
        """A member of a common-cause group fails with any of the events that include it."""
        group: Any = element.parent and element.parent.parent
        if group not in self.made:
            self.made[group] = self._group_events(group)
        return Gate("or", [event for members, event in self.made[group] if element in members])

    def _group_events(self, group: Element) -> list[tuple[tuple[Element, ...], Event]]:
        names, members = self.model.names, group.only("members").content()
        total = self._value(group.only("distribution"))
        _at(group, self._event, names[group], total)
        events = []
        for k, share in _at(group, shares, group["model"], self._factors(group), len(members)).items():
            failure = self.expressions.failure(share * total, names[group])
            for failing in combinations(members, k):
                part = "" if k == len(members) else f"[{' '.join(each['name'] for each in failing)}]"
                name = names[failing[0]] if k == 1 else self._free_name(names[group] + part)
                events.append((failing, Event(name, failure)))
        return events

    def _factors(self, group: Element) -> list[sp.Expr]:
        """The factors by level. One with no level follows the one before it."""
        model, size = group["model"], len(group.only("members").content())
        if model not in FIRST_LEVEL:
            raise group.error(f"the common-cause model {model!r} is not one of {listed([*FIRST_LEVEL])}")
        holder = group.only("factors") if any(each.tag == "factors" for each in group.children) else group
        if model == "beta-factor":
            return [_at(group, checks.probability, self._value(holder.only("factor")), "beta")]
        first, found = FIRST_LEVEL[model], {}  # type: ignore[var-annotated]
        for factor in (each for each in holder.content() if each.tag == "factor"):
            level = _whole(factor, "level") if "level" in factor.attributes else [first - 1, *found][-1] + 1
            if level in found or not first <= level <= size:
                raise factor.error(f"a factor has level {level}; give each level from {first} to {size} once")
            found[level] = _at(factor, checks.probability, self._value(factor), "a factor")
        if missing := [level for level in range(first, max(found, default=first) + 1) if level not in found]:
            raise group.error(f"the group {group['name']!r} has no factor for level {missing[0]}")
        if first == 1 and (total := sp.Add(*found.values())).is_number and abs(total - 1) > 1e-3:
            self.notes[
                str(group.error(f"the factors of {group['name']!r} sum to {float(total):g}, not 1"))
            ] = None
        return [found[level] for level in sorted(found)]

    def _value(self, holder: Element) -> sp.Expr:
        return resolve(holder, self._arguments, self._computed, self.values, self._cycle)

    def _arguments(self, element: Element) -> list[Element]:
        if "unit" in element.attributes:
            self.units.add((element.attributes["unit"].strip().lower(), element.tag == "system-mission-time"))
        if element.tag == "parameter":
            return [self.model.find(element)]
        if element.tag == "define-parameter" and self.model.names[element] in self.given:
            return []
        content = element.content()
        if element.tag in _HOLDERS:
            if len(content) != 1:
                raise element.error(f"<{element.tag}> must hold one expression, not {len(content)}")
        elif element.tag == "switch":
            if not content or any(each.tag != "case" or len(each.children) != 2 for each in content[:-1]):
                raise element.error("a <switch> holds <case>s of a condition and a value, and then a default")
            return [each for case in content[:-1] for each in case.children] + content[-1:]
        elif element.tag == "histogram":
            if len(content) < 2 or any(each.tag != "bin" or len(each.children) != 2 for each in content[1:]):
                raise element.error(
                    "a <histogram> holds its lower end, then <bin>s of an upper end and a value"
                )
            self.notes[f"{self.file}: {_HISTOGRAM}"] = None
            return content[:1] + [each for pair in content[1:] for each in pair.children]
        elif element.tag not in _CONSTANTS:
            _at(element, self.expressions.check, element.tag, len(content))
        return content

    def _computed(self, element: Element, arguments: list[sp.Expr]) -> sp.Expr:
        if element.tag in _CONSTANTS:
            return (
                sp.Integer(_truth(element))
                if element.tag == "bool"
                else _at(element, _number, element["value"])
            )
        if element.tag in (*_HOLDERS, "parameter"):
            return arguments[0] if arguments else self.given[self.model.names[element]]
        return _at(element, self.expressions.apply, element.tag, arguments)


_HISTOGRAM = (
    "a <histogram> is read as the format defines it: the mean of the bins' values, weighted by their widths. "
    "SCRAM takes the values as the weights of the bins instead"
)
_CLAUSES = ("hypothesis", "target")
_COUNTS = {"atleast": ("min",), "cardinality": ("min", "max")}
_CONSTANTS = ("float", "int", "bool")
_HOLDERS = ("define-basic-event", "define-parameter", "distribution", "factor")


def _gate(tag: Any, inputs: list[Any], counts: list[int], name: str) -> Gate:
    """Any of the format's connectives, in terms of and, or, atleast, not and xor."""
    if tag in ("and", "or", "not", "xor", "atleast"):
        return Gate(tag, inputs, counts[0] if counts else None, name)
    if tag in ("nand", "nor"):
        return Gate("not", [Gate(tag[1:], inputs)], name=name)
    if tag == "iff":
        # The format makes iff associative, so each further input flips the parity.
        return Gate("or" if len(inputs) % 2 else "not", [Gate("xor", inputs)], name=name)
    if tag == "imply":
        if len(inputs) != 2:
            raise InputError(f"<imply> takes 2 arguments, not {len(inputs)}")
        return Gate("or", [Gate("not", inputs[:1]), inputs[1]], name=name)
    if tag == "cardinality":
        least, most = counts
        if least > most:
            raise InputError(f"<cardinality> has min {least} above max {most}")
        enough = [Gate("atleast", inputs, least)] if least else []
        not_too_many = [Gate("not", [Gate("atleast", inputs, most + 1)])] if most < len(inputs) else []
        return Gate("and", [*enough, *not_too_many] or [unchecked(Event, "", True)], name=name)
    return Gate("or", inputs, name=name)


def _at(element: Element, function: Any, *arguments: Any) -> Any:
    """The function's result, with the element's line added to its error."""
    try:
        return function(*arguments)
    except InputError as error:
        raise element.error(str(error)) from None


@lru_cache(maxsize=1024)
def _number(text: str) -> sp.Expr:
    try:
        return checks.real(exact(text), "a value")
    except InputError:
        raise InputError(f"the value {text[:40]!r} is not a number such as 0.001 or 1e-3") from None


def _whole(element: Element, attribute: str) -> int:
    return _at(element, checks.whole, _at(element, _number, element[attribute]), attribute)


def _truth(element: Element) -> bool:
    if element["value"].lower() not in _TRUTHS:
        raise element.error(f"the value {element['value']!r} must be true or false")
    return _TRUTHS[element["value"].lower()]
