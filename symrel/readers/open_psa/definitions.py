"""The definitions of an Open-PSA model, and the rules by which names find them."""

from __future__ import annotations

from collections.abc import Sequence

from symrel.readers.gate_graph import suggestion
from symrel.readers.xml_tree import Element

_CONTAINERS = ("define-fault-tree", "define-component")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter")
GROUP = "define-CCF-group"
# Whatever is not a parameter or a group is an event. Each of the three has a name space.
_SPACES = {"parameter": "parameter", "define-parameter": "parameter", GROUP: "group"}
_EVENT_TREES = (
    "define-event-tree",
    "define-initiating-event",
    "define-initiating-event-group",
    "define-consequence",
    "define-consequence-group",
    "define-rule",
)


class Definitions:
    def __init__(self, elements: Sequence[Element]) -> None:
        # A definition's own name if it is public, and otherwise its path through the containers.
        self.names: dict[Element, str] = {}
        self.undeclared: list[Element] = []
        self.substitutions: list[Element] = []
        self.event_trees: list[Element] = []
        self.alignments: list[Element] = []
        # By name space and name.
        self._public: dict[tuple[str, str], Element] = {}
        self._paths: dict[tuple[str, str], Element] = {}
        self._private: dict[str, Element] = {}
        self._scopes: dict[Element, tuple[str, ...]] = {}
        waiting: list[tuple[Element, tuple[str, ...], bool]] = [(x, (), False) for x in reversed(elements)]
        while waiting:
            element, scope, private = waiting.pop()
            private = element.attributes.get("role", "private" if private else "").strip() == "private"
            if element.tag in _DEFINITIONS:
                self._define(element, scope, private)
            elif element.tag in (*_CONTAINERS, "model-data"):
                inner = scope if element.tag == "model-data" else (*scope, element["name"])
                waiting += [(child, inner, private) for child in reversed(element.content())]
            elif element.tag == GROUP:
                for each in (element, *element.only("members").content()):
                    self._define(each, scope, private)
            elif element.tag == "define-substitution":
                self._scopes[element] = scope
                self.substitutions.append(element)
            elif element.tag in (*_EVENT_TREES, "define-alignment"):
                (self.event_trees if element.tag in _EVENT_TREES else self.alignments).append(element)
            else:
                raise element.error(
                    f"<{element.tag}> is not supported; a model can have fault trees, components, gates, "
                    "events, parameters, common-cause groups and substitutions"
                )

    def _define(self, element: Element, scope: tuple[str, ...], private: bool) -> None:
        name, space = element["name"], _SPACES.get(element.tag, "event")
        path = ".".join((*scope, name))
        for table, key in [(self._paths, path)] + [(self._public, name)] * (not private):
            other = table.setdefault((space, key), element)
            if other is not element:
                where = f"on line {other.line}" + f" of {other.file}" * (other.file != element.file)
                raise element.error(f"{name!r} is already defined {where}; keep one definition")
        if private and space == "event":
            self._private[name] = element
        self.names[element], self._scopes[element] = path if private else name, scope

    def find(self, reference: Element) -> Element:
        """The definition that a reference means: the nearest in its containers, or else the public one."""
        name, space = reference["name"], _SPACES.get(reference.tag, "event")
        wanted = reference.attributes.get("type", reference.tag).strip()
        owner = reference
        while owner not in self._scopes and owner.parent is not None:
            owner = owner.parent
        scope = self._scopes[owner]
        for depth in range(len(scope), -1, -1):
            if found := self._paths.get((space, ".".join((*scope[:depth], name)))):
                break
        else:
            found = self._public.get((space, name)) or self._declared_by(reference, wanted, owner)
        if wanted != "event" and wanted != (actual := found.tag.removeprefix("define-")):
            raise reference.error(
                f"{name!r} is used as a {wanted}, but line {found.line} makes it a {actual}"
            )
        return found

    def _declared_by(self, reference: Element, wanted: str, owner: Element) -> Element:
        """The format lets a basic event be used with no definition."""
        name, space = reference["name"], _SPACES.get(reference.tag, "event")
        hidden = self._private.get(name) if space == "event" else None
        if hidden or "." in name or wanted not in ("event", "basic-event"):
            user = owner.attributes.get("name", owner.tag)
            hint = (
                f"; the private one is {self.names[hidden]!r}" if hidden else suggestion(name, self.of(space))
            )
            raise reference.error(f"{user!r} uses the undefined {reference.tag} {name!r}{hint}")
        event = Element("define-basic-event", {"name": name}, None, reference.file, reference.line)
        self._define(event, (), private=False)
        self.undeclared.append(event)
        return event

    def of(self, space: str) -> list[str]:
        """The names of all events, or of all parameters."""
        return [name for element, name in self.names.items() if _SPACES.get(element.tag, "event") == space]

    def named(self, name: str) -> Element | None:
        """The event or gate with this public name or path."""
        return self._public.get(("event", name)) or self._paths.get(("event", name))
