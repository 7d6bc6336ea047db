import re

import pytest

from app.web.routes import STATIC
from commplan.registry import NAMES


def test_the_page_may_load_only_from_its_own_origin(service):
    reply = service.http.get("/")
    assert reply.headers["Content-Type"] == "text/html; charset=utf-8"
    sources = {word for rule in reply.headers["Content-Security-Policy"].split(";") for word in rule.split()[1:]}
    assert sources == {"'none'", "'self'", "'script'"}
    assert "/" not in service.http.get("/openapi.json").json()["paths"]


def test_an_unchanged_file_is_not_sent_again(service):
    first = service.http.get("/static/main.js")
    assert first.headers["Content-Type"].startswith("text/javascript")
    assert service.http.get("/static/main.js", headers={"If-None-Match": first.headers["ETag"]}).status_code == 304


@pytest.mark.parametrize("name", ["missing.js", "%2e%2e/routes.py", "css", "%00"])
def test_nothing_but_the_pages_files_is_served(service, name):
    assert service.http.get(f"/static/{name}").status_code == 404


def test_no_script_names_a_planner():
    naming = re.compile(rf"[\"'`/]({'|'.join(NAMES)})[\"'`/]")
    scripts = list(STATIC.rglob("*.js"))
    assert scripts
    assert [script.name for script in scripts if naming.search(script.read_text(encoding="utf-8"))] == []
