"""The outside programs that tests use."""

import os
import shutil

import pytest


def program(name):
    """Its path. A developer may lack it; CI may not."""
    path = shutil.which(name)
    if path is None and not os.environ.get("CI"):
        pytest.skip(f"{name} is not installed")
    assert path, f"CI must install {name}"
    return path
