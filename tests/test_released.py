"""What earlier releases stored, and the imports that they documented, still work."""

import lzma
import pickle
from importlib import import_module
from pathlib import Path

import pytest
from stored_objects import OBJECTS, POINT

import symrel as sr
from symrel.moved import table

STORED = {
    f"{path.stem}: {name}": (name, *entry)
    for path in sorted(Path(__file__).with_name("released").glob("*.xz"))
    for name, entry in pickle.loads(lzma.decompress(path.read_bytes())).items()
}


@pytest.mark.parametrize("key", STORED)
def test_a_released_pickle_gives_its_stored_answers(key):
    name, pickled, answers = STORED[key]
    loaded = pickle.loads(pickled)
    expected = [pytest.approx(x, rel=1e-11) if isinstance(x, float) else x for x in answers]
    assert OBJECTS[name][1](loaded) == expected
    assert str(loaded) and pickle.loads(pickle.dumps(loaded)).__class__ is loaded.__class__
    if isinstance(loaded, sr.Distribution):
        values = {x: POINT[x] for x in loaded.free_symbols}
        assert loaded.subs(values).reliability(1) == OBJECTS[name][0]().subs(values).reliability(1)


@pytest.mark.parametrize("old", table())
def test_a_moved_name_leads_to_its_present_home(old):
    module, _, name = old.partition(":")
    home, _, new_name = table()[old].partition(":")
    own = [
        key for key, value in vars(import_module(home)).items() if getattr(value, "__module__", "") == home
    ]
    pairs = [(name, new_name)] if name else [(key, key) for key in own if f"{module}:{key}" not in table()]
    for before, now in pairs:
        found = getattr(import_module(module), before)
        # Where the old module is now a package, a submodule of the same name comes first.
        assert found is getattr(import_module(home), now) or found.__name__ == f"{module}.{before}"


def test_the_documented_way_to_add_a_family():
    from symrel.algebra import checks
    from symrel.algebra.powers import power
    from symrel.distributions.family import Family, parameter

    class Lomax(Family):
        domains = {"shape": checks.positive, "scale": checks.positive}  # noqa: RUF012
        shape, scale = parameter("shape"), parameter("scale")

        def __init__(self, shape, scale):
            super().__init__(shape=shape, scale=scale)

        def _reliability(self, t):
            return power(1 + t / self.scale, -self.shape)

    assert Lomax(shape=3, scale=10).mean() == 5
