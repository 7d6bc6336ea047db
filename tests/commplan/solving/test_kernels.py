import ast
import inspect
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from commplan.registry import NAMES
from commplan.solving import kernels
from commplan.solving.kernels.compiler import Kernel
from commplan.solving.loading import load_link_models, load_solver

HEADER = "from commplan.solving.kernels import kernel\n"
CALL = "from commplan.outer import twice; print(twice(), len(twice.stats.cache_hits))"
WARM_UP = """
from commplan.solving.kernels import compiling, is_compiled
from commplan.outer import twice
marked = is_compiled("commplan.outer")
with compiling("commplan.outer"):
    twice()
print(marked, hasattr(twice, "stats") and bool(twice.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a script beside a package of two kernels, of which the inner one returns `inner`."""
    package = tmp_path / "commplan"
    (package / "solving").mkdir(parents=True)
    (package / "inner").mkdir()
    shutil.copytree(Path(kernels.__file__).parent, package / "solving" / "kernels")
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(f"{HEADER}from commplan.inner import one\n@kernel\ndef twice(): return 2 * one()")

    def run(script, inner=1, cache=tmp_path / "cache", more="", **settings):
        (package / "inner" / "__init__.py").write_text(f"{HEADER}{more}\n@kernel\ndef one(): return {inner}")
        settings = os.environ | {"COMMPLAN_CACHE_DIR": str(cache)} | settings
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=settings, text=True).split()

    return run


def test_the_cache_is_reused_sees_an_edit_to_a_helper_and_survives_a_read_only_home(run, tmp_path):
    assert run(CALL) == ["2", "0"]
    assert run(CALL) == ["2", "1"]
    assert run(CALL, 5) == ["10", "0"]
    assert run(CALL, 5, tmp_path / "commplan" / "outer.py" / "not a folder") == ["10", "0"]


def test_a_users_own_locators_are_kept_and_do_not_displace_ours(run, tmp_path):
    script = f"{CALL}; import numba; print(numba.config.CACHE_LOCATOR_CLASSES)"
    assert run(script, NUMBA_CACHE_LOCATOR_CLASSES="InTreeCacheLocator") == ["2", "0", "InTreeCacheLocator"]
    assert {index.relative_to(tmp_path).parts[0] for index in tmp_path.rglob("*.nbc")} == {"cache"}


def test_the_marker_says_compiled_only_when_there_is_code_for_this_processor(run):
    run(WARM_UP, NUMBA_DISABLE_JIT="1")
    assert run(WARM_UP) == ["False", "False"]
    assert run(WARM_UP, NUMBA_CPU_NAME="generic") == ["False", "False"]
    assert run(WARM_UP) == ["True", "True"]


def test_only_an_edit_to_what_a_kernel_uses_recompiles_it(run):
    assert run(CALL, "SIZE", more="SIZE = 3") == ["6", "0"]
    assert run(CALL, "SIZE", more="# A comment.\nSIZE, OTHER = 3, 4\ndef helper(): return OTHER") == ["6", "1"]
    assert run(CALL, "SIZE", more="SIZE = 4") == ["8", "0"]
    table = "import numpy as np\nTABLE = np.array([1, {}])"
    assert run(CALL, "TABLE[1]", more=table.format(5)) == ["10", "0"]
    assert run(CALL, "TABLE[1]", more=table.format(6)) == ["12", "0"]


def test_fields_that_change_places_recompile_a_kernel_that_takes_the_tuple(run):
    source = "from collections import namedtuple\nPair = namedtuple('Pair', '{}')\n@kernel\ndef first(p): return p.a"
    script = "from commplan.inner import Pair, first; print(first(Pair(a=1, b=2)))"
    assert run(script, more=source.format("a b")) == run(script, more=source.format("b a")) == ["1"]


def test_a_damaged_file_in_the_cache_is_compiled_again(run, tmp_path):
    run(CALL)
    (saved,) = tmp_path.rglob("*.nbc")
    saved.write_bytes(saved.read_bytes()[:500])
    assert run(CALL) == ["2", "0"]
    assert run(CALL) == ["2", "1"]


def test_a_kernel_returns_an_array_when_its_caller_was_loaded_before_it(run):
    source = """import numpy as np
@kernel(allocates=True)
def zeros(count): return np.zeros(count)
@kernel(allocates=True)
def length(count): return len(zeros(count))"""
    script = "from commplan.inner import length, zeros; print(length(2), zeros(1))"
    assert run(script, more=source) == run(script, more=source) == ["2", "[0.]"]


@kernels.kernel(allocates=True)
def ramp(count):
    return np.arange(count), count


@kernels.kernel
def uncounted_caller(count):
    return ramp(count)[1]


@kernels.kernel
def uncounted_view(values):
    return values[1:], 0


def test_an_array_cannot_pass_through_a_kernel_that_counts_no_references():
    for call in (lambda: uncounted_caller(3), lambda: uncounted_view(np.zeros(3))):
        with pytest.raises(Exception, match="allocates=True"):
            call()


def _named_outside_kernels(module):
    """The kernels that a module's plain Python names."""

    def is_kernel(node):
        return isinstance(node, ast.FunctionDef) and isinstance(getattr(module, node.name, None), Kernel)

    plain = [node for node in ast.parse(inspect.getsource(module)).body if not is_kernel(node)]
    for name in (name for node in plain for name in ast.walk(node)):
        if isinstance(name, ast.Name):
            yield getattr(module, name.id, None)
        elif isinstance(name, ast.Attribute) and isinstance(name.value, ast.Name):
            owner = getattr(module, name.value.id, None)
            yield getattr(owner, name.attr, None) if inspect.ismodule(owner) else None


def never_warmed_up():
    load_link_models()
    for planner in NAMES:
        load_solver(planner)
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("commplan.")]
    named = {value for module in modules for value in _named_outside_kernels(module) if isinstance(value, Kernel)}
    return len(named), sorted(f"{one.__module__}.{one.__name__}" for one in named if not one.signatures)


def test_warming_up_compiles_every_kernel_that_python_may_call():
    """A call from another kernel makes no entry for Python. A process of its own has run no other test."""
    script = f"import json; from {__name__} import never_warmed_up; print(json.dumps(never_warmed_up()))"
    named, missed = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    assert named > 50
    assert missed == []
