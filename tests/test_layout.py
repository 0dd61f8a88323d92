"""The package's layers, and its public names."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import symrel as sr

LAYERS = [
    "moved",
    "errors",
    "protocols",
    "algebra",
    "numerics",
    "optimization",
    "notation",
    "uncertainty",
    "distributions",
    "processes",
    "systems",
    "fitting",
    "verification",
    "manuscripts",
    "papers",
    "readers",
    "plotting",
    "cli",
    "__main__",
]
PACKAGE = Path(sr.__file__).parent
MODULES = sorted(
    path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"
)


def tree(module):
    return ast.parse((PACKAGE / module).read_text(encoding="utf-8"))


def imported(node):
    """The symrel modules imported at run time, inside functions too."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imported(child)


def test_a_layer_imports_only_from_those_before_it():
    for module in MODULES:
        layer = LAYERS.index(module.parts[0].removesuffix(".py"))
        for parts in (name.split(".") for name in imported(tree(module))):
            if parts[0] == "symrel" and parts[1:] != ["__version__"]:
                # The public names reach every layer up to the papers.
                target = parts[1] if parts[1:] and parts[1] in LAYERS else "papers"
                assert LAYERS.index(target) <= layer, f"{module} imports {'.'.join(parts)}"


@pytest.mark.parametrize("paper", ["basharat", "hesamian_chachi", "mozafari", "praba", "renu"])
def test_audits_use_the_public_api_alone(paper):
    source = tree(Path("papers", f"{paper}.py"))
    assert [name for name in imported(source) if name.startswith("symrel.")] == []
    assert [n.attr for n in ast.walk(source) if isinstance(n, ast.Attribute) and n.attr.startswith("_")] == []


def test_text_is_never_run_as_code():
    banned = {"eval", "exec", "parse_expr"}
    for module in MODULES:
        for call in (node for node in ast.walk(tree(module)) if isinstance(node, ast.Call)):
            name = ast.unparse(call.func)
            assert name not in banned | {"sp.parse_expr", "sp.lambdify"}, f"{module} calls {name}"


@pytest.mark.parametrize("name", sr.__all__)
def test_public_names_exist_and_are_documented(name):
    assert getattr(sr, name).__doc__


def test_importing_is_lazy():
    script = "import sys, symrel; print([m for m in ('sympy', 'scipy', 'matplotlib') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
