"""A client that openapi-python-client makes from the document has every operation, and works."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import commplan
from commplan.registry import NAMES, planner_named
from tests.tools import system_tool

DOCUMENT = Path(__file__).parents[3] / "openapi" / "openapi.json"


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """Imports a module of the client."""
    folder = tmp_path_factory.mktemp("client")
    (folder / "config.yml").write_text("post_hooks: []")  # they only format
    command = [system_tool("openapi-python-client"), "generate", "--path", DOCUMENT, "--fail-on-warning"]
    command += ["--meta", "none", "--output-path", "generated", "--config", "config.yml"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr[:4000]) == (0, "")
    sys.path.append(str(folder))
    yield lambda name: importlib.import_module(f"generated.{name}")
    sys.path.remove(str(folder))


@pytest.fixture(scope="module")
def client(generated, service):
    with generated("client").Client(service.url, httpx_args={"trust_env": False}) as connected:
        yield connected


def as_constructed(value):
    """As if the user had called each class, which fills in the defaults that `from_dict` leaves unset."""
    if isinstance(value, list):
        return [as_constructed(each) for each in value]
    if not attrs.has(type(value)) or hasattr(value, "additional_properties"):
        return value
    given = attrs.asdict(value, recurse=False).items()
    return type(value)(**{name: as_constructed(each) for name, each in given if type(each).__name__ != "Unset"})


def test_it_has_every_operation(generated):
    operations = [each for path in json.loads(DOCUMENT.read_bytes())["paths"].values() for each in path.values()]
    made = [path.stem for path in Path(generated("api").__file__).parent.glob("*/[a-z]*.py")]
    assert sorted(made) == sorted(operation["operationId"] for operation in operations)
    assert len(made) > 4 * len(NAMES)
    for operation in operations:
        assert generated(f"api.{operation['tags'][0].replace('-', '_')}.{operation['operationId']}").sync_detailed


@pytest.mark.parametrize("planner", NAMES)
def test_a_job_runs_through_it_and_its_result_has_the_planners_type(generated, client, service, planner):
    name, title, models = planner.replace("-", "_"), planner_named(planner).title, generated("models")
    request = as_constructed(generated(f"api.{name}.example_{name}").sync(client=client))
    request.options = type(request).from_dict(request.to_dict() | {"options": {"time_limit": 60}}).options
    request.options = as_constructed(attrs.evolve(request.options, max_iterations=1))
    job = generated(f"api.{name}.submit_{name}").sync(client=client, body=request)
    assert isinstance(job, models.Job), job
    assert generated("api.jobs.get_job").sync(job.id, client=client, wait=600).status == "succeeded"
    result = generated("api.jobs.get_result").sync(job.id, client=client)
    assert isinstance(result, getattr(models, f"{title}Result"))
    assert result.to_dict() == service.result(job.id)
    assert generated("api.jobs.get_request").sync(job.id, client=client).to_dict() == request.to_dict()
    scoring = {"problem": request.problem.to_dict(), "plan": result.plan.to_dict()}
    scoring = getattr(models, f"{title}EvaluationRequest").from_dict(scoring)
    scored = generated(f"api.{name}.evaluate_{name}").sync(client=client, body=scoring)
    assert scored.objective == pytest.approx(result.objective)


def test_it_sends_a_file_and_reads_a_refusal(generated, client):
    table = generated("types").File(b"id,x,y\na,500,600\n")
    read = generated("api.files.read_points").sync(client=client, body=table)
    assert read.to_dict()["points"] == [{"id": "a", "x": 500, "y": 600}]
    assert generated("api.jobs.get_job").sync("none", client=client).status == 404


def test_it_labels_finds_keeps_and_revises_a_job(generated, client, service):
    models, job_id = generated("models"), service.ended(service.submit(commplan.example("coverage")))["id"]
    changes = models.JobChanges.from_dict({"labels": {"by": "generated"}, "keep": True})
    assert generated("api.jobs.change_job").sync(job_id, client=client, body=as_constructed(changes)).keep
    revision = as_constructed(models.Revision.from_dict({"patch": {"facilities": 1}}))
    revised = generated("api.jobs.revise_job").sync(job_id, client=client, body=revision)
    found = generated("api.jobs.list_jobs").sync(client=client, label=["by:generated"]).jobs
    assert (revised.based_on, [job.id for job in found]) == (job_id, [revised.id, job_id])
    assert generated("api.sweeps.list_sweeps").sync(client=client, label=["by:generated"]).sweeps == []
