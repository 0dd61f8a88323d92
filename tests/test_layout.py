"""The package's layers, and its public names."""

import ast
import inspect
import subprocess
import sys
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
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
    "papers",
    "readers",
    "manuscripts",
    "plotting",
    "cli",
    "__main__",
]
PACKAGE = Path(sr.__file__).parent
MODULES = sorted(
    path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"
)


@cache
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


def test_no_modules_import_each_other_in_a_cycle():
    names = {".".join(("symrel", *path.with_suffix("").parts)): path for path in MODULES}
    graph = {
        name: {each if each in names else each.rpartition(".")[0] for each in imported(tree(path))} - {name}
        for name, path in names.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(names)


def test_a_type_name_means_one_thing():
    homes = defaultdict(list)
    for module in MODULES:
        for node in tree(module).body:
            match node:
                case (
                    ast.ClassDef(name=name)
                    | ast.Assign(targets=[ast.Name(id=name)])
                    | ast.AnnAssign(target=ast.Name(id=name))
                ):
                    if name.lstrip("_")[:1].isupper() and not name.isupper():
                        homes[name.lstrip("_")].append(str(module))
    twice = [f"{name}: {places}" for name, places in homes.items() if len(places) > 1]
    assert not twice, "\n".join(twice)


def test_private_names_stay_in_their_module():
    """Another module may use only a protocol's hooks, or what its own class inherits."""

    def defined(module):
        return {
            getattr(node, "name", None) or getattr(node, "attr", None) or node.id
            for node in ast.walk(tree(module))
            if isinstance(node, ast.FunctionDef | ast.ClassDef)
            or (
                isinstance(getattr(node, "ctx", None), ast.Store)
                and isinstance(node, ast.Name | ast.Attribute)
            )
        }

    hooks = defined(Path("protocols.py")) | {"_replace", "_asdict", "_fields", "_make"}
    # The documented hooks of SymPy's printers and of mpmath's numbers.
    hooks |= {"_print", "_mpf_"}
    found = [
        f"{module}: {ast.unparse(node)}"
        for module in MODULES
        if module.name != "interface.py"  # the one caller of a distribution's hooks
        for own in [defined(module) | hooks]
        for node in ast.walk(tree(module))
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and node.attr not in own
        and ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert not found, "\n".join(found)


def test_no_public_parameter_is_untyped():
    found = []
    for name in sr.__all__:
        thing = getattr(sr, name)
        members = (
            {f"{name}.{key}": getattr(thing, key) for key in dir(thing) if key == "__init__" or key[0] != "_"}
            if inspect.isclass(thing)
            else {name: thing}
        )
        for label, member in members.items():
            if inspect.isroutine(member) and (getattr(member, "__module__", None) or "").startswith("symrel"):
                found += [
                    f"{label}({key})"
                    for key, kind in member.__annotations__.items()
                    if kind == "Any" and key not in ("return", "result", "args", "kwargs")
                ]
    assert not found, "\n".join(found)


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
