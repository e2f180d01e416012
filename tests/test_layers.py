"""What the import linter cannot see: the core's own layers, its use, and private attributes."""

import ast
import re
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

CORE = Path(__file__).parents[1] / "cpp"


def test_each_folder_of_the_core_includes_only_those_before_it():
    """The order is that of the table in the manual, so that the table stays true."""
    page = (CORE.parent / "docs" / "architecture.md").read_text("utf-8")
    table = page.partition("| `cpp/` |")[2].partition("\n\n")[0]
    order = re.findall(r"^\| `(\w+)/` \|", table, re.MULTILINE)
    assert sorted(order) == sorted(path.name for path in CORE.iterdir() if path.is_dir())
    wrong = [
        f"{file.relative_to(CORE)} includes {folder}/"
        for file in CORE.glob("*/*.*")
        for folder in re.findall(r'#include "(\w+)/', file.read_text("utf-8"))
        if order.index(folder) > order.index(file.parent.name)
    ]
    assert not wrong


def nodes(folder):
    for file in (PACKAGE / folder).rglob("*.py"):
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
