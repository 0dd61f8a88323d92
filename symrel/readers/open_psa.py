"""Fault trees in the Open-PSA Model Exchange Format, version 2.0."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import exact
from symrel.errors import InputError, SymrelWarning
from symrel.readers.gate_graph import check_parameters, listed, resolve, suggestion
from symrel.readers.open_psa_expressions import Expressions
from symrel.readers.xml_tree import Element, parse_xml
from symrel.systems.components import unchecked
from symrel.systems.fault_tree import Event, Gate

_REFERENCES = ("gate", "basic-event", "house-event", "event")
_CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "imply", "atleast", "cardinality")
_CONTAINERS = ("define-fault-tree", "define-component")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter")
_GROUP = "define-CCF-group"
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def read_open_psa(text: str, file: str, top: str | None, parameters: Mapping[str, sp.Expr]) -> Gate:
    """The top gate of an Open-PSA file."""
    root = parse_xml(text, file)
    if root.tag not in ("opsa-mef", "open-psa"):
        raise root.error(f"the root element is <{root.tag}>, but an Open-PSA model's is <opsa-mef>")
    return _OpenPsaReader(_Definitions(root), parameters).top(top)


def _content(element: Element) -> list[Element]:
    """The children that carry meaning."""
    if element.text:
        raise element.error(f"<{element.tag}> holds the text {element.text[:40]!r}; values go in attributes")
    return [child for child in element.children if child.tag not in ("label", "attributes")]


class _Definitions:
    """The definitions of a file, and the rules by which names find them."""

    def __init__(self, root: Element) -> None:
        self.file = root.file
        # A definition's own name if it is public, and otherwise its path through the containers.
        self.names: dict[Element, str] = {}
        # Events and parameters have a name space each. Keys say whether they are for a parameter.
        self._public: dict[tuple[bool, str], Element] = {}
        self._paths: dict[tuple[bool, str], Element] = {}
        self._scopes: dict[Element, tuple[str, ...]] = {}
        waiting = [(child, (), False) for child in reversed(_content(root))]
        scope: tuple[str, ...]
        while waiting:
            element, scope, private = waiting.pop()
            private = element.attributes.get("role", "private" if private else "").strip() == "private"
            if element.tag in (*_CONTAINERS, "model-data"):
                inner = scope if element.tag == "model-data" else (*scope, element["name"])
                waiting += [(child, inner, private) for child in reversed(_content(element))]  # type: ignore[misc]
            elif element.tag in _DEFINITIONS:
                self._define(element, scope, private)
            elif element.tag == _GROUP:
                self._scopes[element] = scope
                for member in _content(_only(element, "members")):
                    self._define(member, scope, private)
            else:
                raise element.error(
                    f"<{element.tag}> is not supported; a model can have fault trees, components, gates, "
                    "events, parameters and beta-factor groups"
                )

    def _define(self, element: Element, scope: tuple[str, ...], private: bool) -> None:
        name, space = element["name"], element.tag == "define-parameter"
        path = ".".join((*scope, name))
        for table, key in [(self._paths, path)] + [(self._public, name)] * (not private):
            other = table.setdefault((space, key), element)
            if other is not element:
                raise element.error(f"{name!r} is already defined on line {other.line}; keep one definition")
        self.names[element], self._scopes[element] = path if private else name, scope

    def find(self, reference: Element) -> Element:
        """The definition that a reference means: the nearest in its containers, or else the public one."""
        name, space = reference["name"], reference.tag == "parameter"
        owner = reference
        while owner not in self._scopes and owner.parent is not None:
            owner = owner.parent
        scope = self._scopes[owner]
        for depth in range(len(scope), -1, -1):
            if found := self._paths.get((space, ".".join((*scope[:depth], name)))):
                break
        else:
            found = self._public.get((space, name))
        if found is None:
            known = [
                each for element, each in self.names.items() if (element.tag == "define-parameter") == space
            ]
            raise reference.error(
                f"{owner['name']!r} uses the undefined {reference.tag} {name!r}{suggestion(name, known)}"
            )
        wanted = reference.attributes.get("type", reference.tag).strip()
        if wanted != "event" and wanted != (actual := found.tag.removeprefix("define-")):
            raise reference.error(
                f"{name!r} is used as a {wanted}, but line {found.line} makes it a {actual}"
            )
        return found

    def named(self, name: str) -> Element | None:
        return self._public.get((False, name)) or self._paths.get((False, name))


class _OpenPsaReader:
    def __init__(self, model: _Definitions, parameters: Mapping[str, sp.Expr]) -> None:
        self.model, self.given = model, parameters
        self.expressions = Expressions()
        self.made: dict[Element, Any] = {}
        self.values: dict[Element, sp.Expr] = {}
        self.used: set[Element] = set()
        self.units: set[str] = set()
        known = (name for element, name in model.names.items() if element.tag == "define-parameter")
        check_parameters(parameters, known, model.file)

    def top(self, wanted: str | None) -> Gate:
        file, names = self.model.file, self.model.names
        gates = [element for element in names if element.tag == "define-gate"]
        for gate in gates:
            resolve(gate, self._inputs, self._made, self.made, self._cycle)
        if "fit" in self.units or {"hours", "years"} <= self.units:
            message = f"{file} has parameters in {listed(sorted(self.units))}; units are not converted"
            warnings.warn(message, SymrelWarning, stacklevel=4)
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
        return self.made[chosen]

    def _cycle(self, loop: list[Element]) -> InputError:
        named = [element for element in loop[:-1] if element in self.model.names]
        chain = listed([self.model.names[element] for element in [*named, named[0]]], " -> ")
        return named[0].error(f"the definitions form a cycle: {chain}")

    def _formula(self, element: Element) -> Element:
        """The formula in a gate's definition."""
        content = _content(element)
        if len(content) != 1:
            raise element.error(f"the gate {element['name']!r} must hold one formula, not {len(content)}")
        return content[0]

    def _inputs(self, element: Element) -> list[Element]:
        if element.tag == "define-gate":
            formula = self._formula(element)
            below = _content(formula) if formula.tag in _CONNECTIVES else [formula]
        else:
            below = _content(element) if element.tag in _CONNECTIVES else []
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
            constants = _content(element)
            if [each.tag for each in constants] not in ([], ["constant"]):
                raise element.error(f"the house event {name!r} can only hold one <constant>")
            return Event(name, bool(constants) and _truth(constants[0]))
        if element.tag == "define-basic-event":
            # With no expression, the event's probability is a symbol of its name.
            value = self._value(element) if _content(element) else sp.Symbol(name, positive=True)
            return _at(element, self._event, name, value)
        formula = self._formula(element) if name else element
        counts = [_whole(formula, each) for each in _COUNTS.get(formula.tag, ())]
        return _at(formula, _gate, formula.tag, inputs, counts, name)

    def _event(self, name: str, value: sp.Expr) -> Event:
        return Event(name, self.expressions.failure(value, name))

    def _member(self, element: Element, name: str) -> Gate:
        """A member of a common-cause group: its own failure, or the group's."""
        group: Any = element.parent and element.parent.parent
        if group["model"] != "beta-factor":
            raise group.error(f"the common-cause model {group['model']!r} is not supported; 'beta-factor' is")
        holder = _only(group, "factors") if any(each.tag == "factors" for each in group.children) else group
        total, beta = self._value(_only(group, "distribution")), self._value(_only(holder, "factor"))
        _at(group, checks.probability, beta, "beta")
        _at(group, self._event, group["name"], total)
        if group not in self.made:
            self.made[group] = self._event(group["name"], beta * total)
        return Gate("or", [self._event(name, (1 - beta) * total), self.made[group]])

    def _value(self, holder: Element) -> sp.Expr:
        return resolve(holder, self._arguments, self._computed, self.values, self._cycle)

    def _arguments(self, element: Element) -> list[Element]:
        if "unit" in element.attributes:
            self.units.add(element["unit"].removesuffix("-1"))
        if element.tag == "parameter":
            return [self.model.find(element)]
        if element.tag == "define-parameter" and self.model.names[element] in self.given:
            return []
        content = _content(element)
        if element.tag in _HOLDERS:
            if len(content) != 1:
                raise element.error(f"<{element.tag}> must hold one expression, not {len(content)}")
        elif element.tag == "switch":
            if not content or any(each.tag != "case" or len(each.children) != 2 for each in content[:-1]):
                raise element.error("a <switch> holds <case>s of a condition and a value, and then a default")
            return [each for case in content[:-1] for each in case.children] + content[-1:]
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


def _only(element: Element, tag: str) -> Element:
    found = [child for child in _content(element) if child.tag == tag]
    if len(found) != 1:
        raise element.error(f"<{element.tag}> must hold one <{tag}>, not {len(found)}")
    return found[0]
