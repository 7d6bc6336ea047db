import os
import shutil

import pytest


def system_tool(name):
    """Its path. A test that needs it is skipped on a machine without it, but never in CI."""
    path = shutil.which(name)
    if path is None and not os.environ.get("CI"):
        pytest.skip(f"{name} is not installed")
    assert path, f"CI must install {name}"
    return path
