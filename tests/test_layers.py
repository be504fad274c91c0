"""The rules of the architecture."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ("instances", "formulations", "solvers", "hubmodels")
BARRED = {
    "instances": {"pyomo", "highspy", "numba"},
    "formulations": {"highspy", "numba", "matplotlib"},
    "solvers": {"matplotlib", "python_calamine", "pooch", "typer"},
    "hubmodels": {"highspy", "numba"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def sources(layer):
    found = sorted((ROOT / layer).rglob("*.py"))
    assert found
    return found


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    for path in sources(layer):
        for package, *rest in (name.split(".") for name in imports(path)):
            assert package not in BARRED[layer], f"{path} imports {package}"
            if package == "hubmodels":
                used = rest[0] if rest and rest[0] in LAYERS else "hubmodels"
                assert LAYERS.index(used) <= LAYERS.index(layer), f"{path} imports from {used}"


def test_formulations_call_no_solver():
    assert not [path for path in sources("formulations") if "SolverFactory" in path.read_text(encoding="utf-8")]


def test_evaluators_share_no_code_with_models_or_solvers():
    allowed = ("hubmodels.instances.", "hubmodels.formulations.design.", "hubmodels.formulations.problem.")
    evaluators = sorted((ROOT / "formulations").glob("*/problem.py"))
    assert evaluators
    for path in evaluators:
        assert all(name.startswith(allowed) for name in imports(path) if name.startswith("hubmodels")), path


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [path.parent.relative_to(ROOT).parts for layer in LAYERS for path in (ROOT / layer).rglob("__init__.py")]
    assert set(listed) == {".".join(parts if parts[0] == "hubmodels" else ("hubmodels", *parts)) for parts in folders}


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, hubmodels.cli; print(*sys.modules)"
    loaded = set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split())
    assert "hubmodels.cli" in loaded
    assert not loaded & {"numba", "pyomo", "highspy", "pandas", "matplotlib", "scipy"}
