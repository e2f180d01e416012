from pathlib import Path

import pytest

import trunccomp as tc
from trunccomp._files import read_for_analysis


@pytest.fixture
def saved():
    """The folder of files that R wrote."""
    return Path(__file__).parent / "saved"


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file: as the command line does, if `numeric` is given."""

    def run(content, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return (read_for_analysis if "numeric" in options else tc.read_table)(path, **options)

    return run
