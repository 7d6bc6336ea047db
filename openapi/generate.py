"""Writes `openapi.json`, and the example plan of each planner whose stored one no longer fits its example."""

import json
from importlib.resources import files
from pathlib import Path

import commplan
from app.main import create_app
from app.settings import Settings
from commplan.registry import package_of


def refresh_example_plan(planner):
    path, example = Path(files(package_of(planner)) / "example_plan.json"), commplan.example(planner)
    try:
        if commplan.evaluate(planner, example["problem"], json.loads(path.read_text())).feasible:
            return
    except (FileNotFoundError, commplan.InputError):
        pass
    path.write_text(commplan.solve(planner, example["problem"], example.get("options")).plan.model_dump_json() + "\n")


if __name__ == "__main__":
    settings = Settings(redis_url="redis://127.0.0.1")  # never connected to
    for name in settings.planners:
        refresh_example_plan(name)
    document = json.dumps(create_app(settings).openapi(), indent=1, ensure_ascii=False)
    (Path(__file__).parent / "openapi.json").write_text(document + "\n", encoding="utf-8")
