"""Things that tests need from outside the project. Missing ones skip a test, but fail it in CI."""

import os
import shutil
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]


def require(available, what):
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared_data(name):
    """Other people's data, which a clone need not have beside it."""
    folder = PROJECT.parent / "shared"
    if not folder.is_dir():
        pytest.skip(f"needs ../shared/data/{name}")
    path = folder / "data" / name
    require(path.exists(), f"../shared/data/{name}")
    return path


def program(name):
    path = shutil.which(name)
    require(path, f"{name} on the PATH")
    return path
