from pathlib import Path

import pytest

import trunccomp as tc


@pytest.fixture
def saved():
    """The folder of files that R wrote."""
    return Path(__file__).parent / "saved"


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file."""

    def run(content, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tc.read_table(path, **options)

    return run
