import re

from tests.requests import TINY, hard
from tests.service import eventually


def test_head_answers_as_get_does_and_405_names_every_method(service):
    job_id = service.submit(TINY)
    service.ended(job_id)
    paths = {path: set(each) for path, each in service.http.get("/openapi.json").json()["paths"].items()}
    unlisted = ("/", "/docs", "/openapi.json", "/static/main.js", "/static-offline-docs/swagger-ui.css")
    for template, methods in (paths | {path: {"get"} for path in unlisted}).items():
        path = re.sub(r"{\w+}", "demo", template.replace("{job_id}", job_id))
        allowed = {method.upper() for method in methods} | ({"HEAD"} if "get" in methods else set())
        refused = service.http.put(path)
        assert (refused.status_code, set(refused.headers["Allow"].split(", "))) == (405, allowed), path
        head, get = service.http.head(path), service.http.get(path)
        assert (head.status_code, head.headers["Content-Type"]) == (get.status_code, get.headers["Content-Type"]), path
        if template.startswith("/v1/jobs/"):
            assert head.headers.get("Content-Length") == get.headers.get("Content-Length")


def test_head_does_not_wait_for_a_stream_to_end(service):
    job_id = service.submit(hard())
    try:
        reply = service.http.head(f"/v1/jobs/{job_id}/events")
        assert reply.headers["Content-Type"].startswith("text/event-stream")
        assert service.job(job_id)["finished_at"] is None  # on the same connection
        assert eventually(lambda: service.logged("request", request_id=reply.headers["X-Request-ID"], status=200))
    finally:
        service.http.delete(f"/v1/jobs/{job_id}")
