"""What the import linter cannot see: the compiled core, and private attributes."""

import ast
from pathlib import Path

import pytest

import trunccomp as tc

PACKAGE = Path(tc.__file__).parent
# What each folder may take from the package itself. All others may take the core alone.
FROM_THE_PACKAGE = {
    "_cli": {*tc.__all__, "__version__", "trunccomp"},
    "compat": {*tc.__all__, "trunccomp"},
    "plot": {"_public"},
    "_report": set(),
}


def nodes(folder):
    for file in (PACKAGE / folder).glob("*.py"):
        yield from ast.walk(ast.parse(file.read_text("utf-8")))


@pytest.mark.parametrize("folder", [path.parent.name for path in PACKAGE.glob("*/__init__.py")])
def test_imports_from_the_package_itself(folder):
    taken = set()
    for node in nodes(folder):
        if isinstance(node, ast.ImportFrom) and node.module == "trunccomp":
            taken |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Import):
            taken |= {alias.name for alias in node.names} & {"trunccomp", "trunccomp._core"}
    assert taken <= FROM_THE_PACKAGE.get(folder, {"_core"})


@pytest.mark.parametrize("client", ["_cli", "compat", "plot"])
def test_clients_use_no_private_attribute_of_a_result(client):
    classes = [member for member in vars(tc).values() if isinstance(member, type)]
    private = {
        name
        for cls in classes
        for name in (*dir(cls), *getattr(cls, "__dataclass_fields__", ()))
        if name.startswith("_") and not name.endswith("_")
    }
    used = {
        node.attr
        for node in nodes(client)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    assert "_model" in private
    assert not used & private
