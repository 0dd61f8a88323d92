"""Find parts of a dynamic module that can be exchanged, so that states which mirror each other count once."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from symrel.systems.dynamic.graph import TreeNode

_UNORDERED = ("atleast", "mutex")


def exchangeable_blocks(nodes: Sequence[TreeNode], labels: Sequence[Hashable]) -> list[list[list[int]]]:
    """Families of blocks of nodes, smallest first. To exchange two blocks of a family changes nothing.

    Each exchange is guessed from the nodes' colours and then checked, so one may be missed but none is false.
    """
    users: list[list[int]] = [[] for _ in nodes]
    for index, node in enumerate(nodes):
        for each in node.inputs:
            users[each].append(index)
    colours = _colours(nodes, users, labels)
    families: dict[frozenset[frozenset[int]], list[list[int]]] = {}
    for node in nodes:
        left = list(dict.fromkeys(node.inputs)) if node.kind in _UNORDERED else []
        while left:
            first = left.pop(0)
            blocks: list[list[int]] = []
            for other in [each for each in left if colours[each] == colours[first]]:
                pairs = _exchange(nodes, users, colours, first, other)
                family = blocks or [list(pairs)]
                apart = all(set(block).isdisjoint(pairs.values()) for block in family)
                if pairs and pairs.keys() == set(family[0]) and apart:
                    blocks = [*family, [pairs[each] for each in family[0]]]
                    left.remove(other)
            if blocks:
                families.setdefault(frozenset(map(frozenset, blocks)), blocks)
    return sorted(families.values(), key=lambda blocks: len(blocks[0]))


def _arranged(node: TreeNode, inputs: list[int]) -> tuple[int, ...]:
    return tuple(sorted(inputs) if node.kind in _UNORDERED else inputs)


def _colours(nodes: Sequence[TreeNode], users: list[list[int]], labels: Sequence[Hashable]) -> list[int]:
    """Colour refinement: nodes keep one colour while their inputs and their users have the same colours."""
    count = 0
    while True:
        numbers: dict[Hashable, int] = {}
        colours = [numbers.setdefault(label, len(numbers)) for label in labels]
        if len(numbers) in (count, len(nodes)):
            return colours
        count = len(numbers)
        labels = [
            (own, _arranged(node, [colours[i] for i in node.inputs]), *sorted(colours[i] for i in above))
            for own, node, above in zip(colours, nodes, users, strict=True)
        ]


def _exchange(
    nodes: Sequence[TreeNode], users: list[list[int]], colours: list[int], first: int, second: int
) -> dict[int, int]:
    """The pairs of nodes that must change places with these two; none if that changes the module."""
    pairs, image = [(first, second)], {first: second, second: first}
    for a, b in pairs:
        for ours, theirs in ((nodes[a].inputs, nodes[b].inputs), (users[a], users[b])):
            placed = image.keys() | (set(ours) & set(theirs))
            sides = [[each for each in side if each not in placed] for side in (ours, theirs)]
            for x, y in zip(*(sorted(side, key=colours.__getitem__) for side in sides), strict=False):
                if x not in image and y not in image:
                    pairs.append((x, y))
                    image[x], image[y] = y, x
    for index in {*image, *(user for each in image for user in users[each])}:
        node, twin = nodes[index], nodes[image.get(index, index)]
        inputs, owners = ([image.get(each, each) for each in side] for side in (node.inputs, node.owners))
        if (
            colours[index] != colours[image.get(index, index)]
            or _arranged(node, inputs) != _arranged(twin, list(twin.inputs))
            or set(owners) != set(twin.owners)
        ):
            return {}
    unmoved = (node for index, node in enumerate(nodes) if node.owners and index not in image)
    return {} if any(image.keys() & node.owners for node in unmoved) else dict(pairs)


class BlockSorter:
    """Puts the blocks of one family in a fixed order. A block is given by its places in a state."""

    def __init__(self, blocks: list[list[int]]) -> None:
        self._blocks = blocks
        self._masks = [sum(1 << place for place in block) for block in blocks]
        self._all = sum(self._masks)
        self._codes: dict[int, int] = {0: 0}
        self._placed: list[dict[int, int]] = [{0: 0} for _ in blocks]

    def __call__(self, state: int) -> int:
        try:
            codes = sorted([self._codes[state & mask] for mask in self._masks])
        except KeyError:
            self._learn(state)
            return self(state)
        return state & ~self._all | sum(map(dict.__getitem__, self._placed, codes))

    def _learn(self, state: int) -> None:
        for block in self._blocks:
            ones = [i for i, place in enumerate(block) if state >> place & 1]
            code = sum(1 << i for i in ones)
            for other, placed in (
                zip(self._blocks, self._placed, strict=True) if code not in self._placed[0] else ()
            ):
                placed[code] = sum(1 << other[i] for i in ones)
                self._codes[placed[code]] = code
