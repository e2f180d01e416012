import json

import pandas as pd
import pytest

from samples import EXAMPLE
from trunccomp._cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a folder that holds trial.csv, and return its status and both streams."""
    monkeypatch.chdir(tmp_path)
    EXAMPLE.to_csv("trial.csv", index=False)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


@pytest.fixture
def analyze(run):
    """Analyse data with --json, and parse the output as strictly as other languages do."""

    def with_json(data, *flags, formula="Y ~ R"):
        pd.DataFrame(data).to_csv("data.csv", index=False)
        status, output, errors = run("analyze", "data.csv", formula, "--json", *flags)
        assert status == 0, errors
        return json.loads(output, parse_constant=pytest.fail)

    return with_json
