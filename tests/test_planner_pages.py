"""The Python examples on the planners' pages run, and give the values in their comments.

A comment beside an expression gives its value, or beside `print` what is printed. An explanation may follow a colon, as
in `result.objective  # 21: three periods, less one move`. A decimal must be right to the digits that it shows.
"""

import ast
import contextlib
import io
import math
import re
import tokenize

import pytest

from commplan.registry import NAMES
from tests.manual import ROOT, blocks

WORD = re.compile(r"""[^\s,'"()\[\]]+|[()\[\]]""")
NUMBER = re.compile(r"-?\d+(?:\.(\d+))?(e[-+]?\d+)?")


def claims(script):
    """Runs it, and yields what each commented expression is said to give and what it gave."""
    tokens = tokenize.generate_tokens(io.StringIO(script).readline)
    comments = {token.start[0]: token.string[1:].strip() for token in tokens if token.type == tokenize.COMMENT}
    names = {}
    for statement in ast.parse(script).body:
        if isinstance(statement, ast.Expr) and statement.end_lineno in comments:
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                value = eval(ast.unparse(statement), names)
            yield comments[statement.end_lineno].partition(": ")[0], printed.getvalue() or repr(value)
        else:
            exec(ast.unparse(statement), names)


def agree(said, found):
    def same(word, other):
        if not ((number := NUMBER.fullmatch(word)) and NUMBER.fullmatch(other)):
            return word == other
        rounding = 0.5 * float(f"1{number[2] or ''}") / 10 ** len(number[1]) if number[1] else 1e-9
        return math.isclose(float(word), float(other), rel_tol=1e-6, abs_tol=rounding)

    words, others = WORD.findall(said), WORD.findall(found)
    return len(words) == len(others) and all(map(same, words, others))


@pytest.mark.parametrize("page", ["terrain", *(f"planners/{name}" for name in NAMES)])
def test_the_example_gives_the_values_in_its_comments(page):
    checked = list(claims("\n".join(blocks(f"docs/{page}.md", "python"))))
    assert checked, "Give the page an example, with the value of an expression in a comment beside it."
    assert [(said, found) for said, found in checked if not agree(said, found)] == []


def test_the_guide_for_a_mission_planning_tool_gives_the_values_in_its_comments(service, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("no_proxy", "*")
    script = "\n".join(blocks("docs/guides/mission-planning-tool.md", "python"))
    checked = list(claims(script.replace("http://127.0.0.1:8000", service.url)))
    assert len(checked) == 10
    assert [(said, found) for said, found in checked if not agree(said, found)] == []


def test_a_wrong_comment_is_found():
    right = ["2 / 3  # 0.667: rounded", "['a', 2.0]  # [\"a\", 2]", "print(1, 'optimal')  # 1 optimal"]
    wrong = ["2 / 3  # 0.666", "2.4  # 2", "['a', 'b']  # ['a']", "print(True)  # False", "[[1]]  # [1]"]
    assert [agree(*claim) for claim in claims("\n".join(right + wrong))] == [True] * 3 + [False] * 5
