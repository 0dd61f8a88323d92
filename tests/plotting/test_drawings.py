from itertools import combinations

import pytest
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

import symrel as sr
from symrel.errors import InputError, LimitError

lam, mu = sr.symbols("lambda mu")


def shapes(ax, kind):
    return [patch for patch in ax.patches if isinstance(patch, kind)]


def test_arrows_run_between_their_states():
    rates = {("ok", "a"): lam, ("ok", "b"): lam, ("a", "ok"): mu, ("a", r"$\x$"): 2, ("b", r"$\x$"): 0.5}
    model = sr.MarkovChain(rates)
    ax = sr.plotting.chain(model, up=["ok", "a", "b"])
    names = {text.get_position(): text.get_text().replace(r"\$", "$") for text in ax.texts}
    circles = {names[circle.center]: circle for circle in shapes(ax, Circle)}

    def nearest(point):
        return min(circles, key=lambda name: sum((point - circles[name].center) ** 2))

    paths = [arrow.get_path().vertices for arrow in shapes(ax, FancyArrowPatch)]
    assert [(nearest(path[0]), nearest(path[-2])) for path in paths] == list(rates)
    assert circles["ok"].get_facecolor() == circles["a"].get_facecolor() != circles[r"$\x$"].get_facecolor()


def test_nested_blocks_do_not_overlap():
    a, b, c = (sr.Component(name, 0.9) for name in "abc")
    bridge = sr.network(
        [("s", "u", a), ("s", "v", b), ("u", "v", c), ("u", "t", 0.5), ("v", "t", 0.5), ("s", "t", 0.1)],
        "s",
        "t",
    )
    system = sr.series(
        sr.parallel(bridge, sr.from_paths([[a, b], [c]])), sr.k_of_n(2, [sr.Exponential(rate=lam)] * 3)
    )
    blocks = [block.get_bbox() for block in shapes(sr.plotting.block_diagram(system), Rectangle)]
    assert len(blocks) == 12
    assert not any(first.overlaps(second) for first, second in combinations(blocks, 2))


def test_what_cannot_be_drawn():
    with pytest.raises(LimitError, match="blocks"):
        sr.plotting.block_diagram(sr.series(*[0.9] * 200))
    with pytest.raises(LimitError, match="states"):
        sr.plotting.chain(sr.MarkovChain({(i, i + 1): 1 for i in range(50)}))
    with pytest.raises(InputError, match="not a state"):
        sr.plotting.chain(sr.MarkovChain({(0, 1): 1}), up=[2])
    with pytest.raises(InputError, match="block diagram"):
        sr.plotting.block_diagram(sr.FaultTree(sr.Event("a", 0.1)))
