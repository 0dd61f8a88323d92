import sys

import pytest
import sympy as sp

import symrel as sr
from symrel.notation.frames import frame


def test_numbers_become_floats_and_formulas_stay():
    pytest.importorskip("pandas")
    p = sr.symbols("p")
    table = frame([{"name": "a", "x": sp.exp(-1), "y": 1 - p}, {"name": "b", "x": sr.evaluate(0.5), "y": p}])
    assert table["x"].dtype == float
    assert table.to_dict("list") == {"name": ["a", "b"], "x": [0.36787944117144233, 0.5], "y": [1 - p, p]}


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(sr.SymrelError, match="install"):
        frame([])
