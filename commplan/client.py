"""A client of the service. It loads no solver."""

import json
import os
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
from pydantic import BaseModel
from pydantic_core import to_json

from commplan.errors import FieldError, InputError, Warn, log_warning
from commplan.jobs import WARNINGS_HEADER, Job
from commplan.radio.audit.schema import LinksReport
from commplan.radio.calibration.schema import CalibrationReport
from commplan.radio.equipment.budget import PresetInfo
from commplan.registry import planner_named
from commplan.results import Result
from commplan.schema.validation import validated
from commplan.sweeps.schema import Sweep
from commplan.terrain.land_cover.schema import Files, LandCoverInfo, LandCoverList, LandCoverOptions
from commplan.terrain.local_files import LocalFile, files_named, naming
from commplan.terrain.schema import FileOptions, TerrainInfo, TerrainList, TerrainOptions

Ending = TypeVar("Ending", Job, Sweep)
_UPLOADED: dict[str, type[FileOptions]] = {"terrain": TerrainOptions, "land_cover": LandCoverOptions}
_PASSING = (429, 502, 503, 504)
_LONGEST_POLL = 30.0
_MALFORMED = "Give a URL such as http://127.0.0.1:8000, and a key of plain characters on one line."


class ServiceError(RuntimeError):
    """The service could not be reached (`status` is None), or refused for a reason other than bad input."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Client:
    def __init__(self, url: str = "http://127.0.0.1:8000", api_key: str | None = None, *, patience: float = 60) -> None:
        """A call is repeated for `patience` seconds while the service is away or busy."""
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {api_key}"} if api_key else {})
        try:
            self._http = httpx.Client(base_url=url, headers=headers, timeout=httpx.Timeout(300, connect=5))
        except (httpx.InvalidURL, UnicodeError):
            raise ServiceError(_MALFORMED) from None
        self._patience = patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(
        self,
        planner: str,
        problem: Mapping[str, Any],
        options: Mapping[str, Any] | None = None,
        *,
        initial_plan: Mapping[str, Any] | BaseModel | None = None,
        name: str | None = None,
        labels: Mapping[str, str] | None = None,
        webhook: str | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        """Queue a job, once however often the call has to be repeated. Raises `InputError` for a bad request.

        A `Path` in the problem's `terrain` or `land_cover` is uploaded first. A string there is an id, and no file is
        opened for it.
        """
        body = self._body(problem, options, initial_plan, name) | _given(labels=labels, webhook=webhook)
        return Job.model_validate_json(self._post_once(f"/v1/planners/{planner}/jobs", body, idempotency_key))

    def revise(
        self,
        job_id: str,
        patch: Mapping[str, Any],
        options: Mapping[str, Any] | None = None,
        *,
        name: str | None = None,
        labels: Mapping[str, str] | None = None,
        webhook: str | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        """Queue a copy of a job that starts from its plan. `patch` and `options` are JSON merge patches.

        In them `None` removes a field. The name, labels and webhook are the job's unless given; `webhook=""` is none.
        """
        body = _given(patch=self._with_ids(patch, "/patch"), options=options, name=name, labels=labels)
        body |= {} if webhook is None else {"webhook": webhook or None}
        return Job.model_validate_json(self._post_once(f"/v1/jobs/{job_id}/revise", body, idempotency_key))

    def change(
        self, job_id: str, *, name: str | None = None, labels: Mapping[str, str] | None = None, keep: bool | None = None
    ) -> Job:
        """Rename a job, replace its labels, or keep it past its expiry. What is not given stays."""
        content = _as_json(_given(name=name, labels=labels, keep=keep))
        return Job.model_validate_json(self._send("PATCH", f"/v1/jobs/{job_id}", content=content).content)

    def list_jobs(
        self,
        *,
        labels: Mapping[str, str] | None = None,
        name: str | None = None,
        status: str | None = None,
        planner: str | None = None,
    ) -> Iterator[Job]:
        """Those with all of these labels and with `name` in their name, newest first."""
        return map(Job.model_validate, self._listed("jobs", labels, name=name, status=status, planner=planner))

    def list_sweeps(self, *, labels: Mapping[str, str] | None = None, name: str | None = None) -> Iterator[Sweep]:
        """As `list_jobs`."""
        return map(Sweep.model_validate, self._listed("sweeps", labels, name=name))

    def delete(self, job_id: str) -> None:
        """Cancel the job and remove it, even if it is kept."""
        self._send("DELETE", f"/v1/jobs/{job_id}")

    def wait(self, job_id: str, timeout: float | None = None) -> Job:
        """The job once it has ended, or as it stands after `timeout` seconds."""
        return self._await_end(Job, f"/v1/jobs/{job_id}", timeout)

    def result(self, job_id: str) -> Result[Any, Any]:
        """The result, or the best plan so far. `ServiceError` with status 409 when there is none."""
        stored = self._send("GET", f"/v1/jobs/{job_id}/result").json()
        return planner_named(stored["planner"]).result_model.model_validate(stored, extra="ignore")

    def export(
        self,
        job_id: str,
        format: str,
        *,
        height: float | None = None,
        home: str | None = None,
        hold: float | None = None,
        terrain: Any = None,
        period: int | None = None,
        on_warning: Warn = log_warning,
    ) -> bytes:
        """The plan as `geojson`, `kml`, `csv`, `svg`, `gpx`, `tak`, `qgc`, `report`, `geotiff` or `kmz`.

        The options are those of `commplan.exports.export`. A `Path` in `terrain` is uploaded first.
        """
        options = {
            "height": height,
            "home": home,
            "hold": hold,
            "period": period,
            "terrain": self._uploaded(terrain, TerrainOptions, "/terrain"),
        }
        asked = {"format": format} | _given(**options)
        reply = self._send("GET", f"/v1/jobs/{job_id}/result", params=asked)
        for warning in json.loads(reply.headers.get(WARNINGS_HEADER, "[]")):
            on_warning(warning)
        return reply.content

    def cancel(self, job_id: str) -> Job:
        """Stop the job and keep its best plan so far."""
        return Job.model_validate_json(self._send("POST", f"/v1/jobs/{job_id}/cancel").content)

    def submit_sweep(
        self,
        planner: str,
        problem: Mapping[str, Any],
        field: str,
        values: Iterable[Any],
        options: Mapping[str, Any] | None = None,
        *,
        initial_plan: Mapping[str, Any] | BaseModel | None = None,
        name: str | None = None,
        labels: Mapping[str, str] | None = None,
        webhook: str | None = None,
        idempotency_key: str | None = None,
    ) -> Sweep:
        """Queue a job for each of the values of `field`, which is written as for `--set`. Otherwise as `submit`."""
        if kind := _UPLOADED.get(field.removeprefix("problem.")):
            values = [self._uploaded(value, kind, f"/vary/values/{index}") for index, value in enumerate(values)]
        body = self._body(problem, options, initial_plan, name) | {"vary": {"field": field, "values": list(values)}}
        body |= _given(labels=labels, webhook=webhook)
        return Sweep.model_validate_json(self._post_once(f"/v1/planners/{planner}/sweeps", body, idempotency_key))

    def wait_sweep(self, sweep_id: str, timeout: float | None = None) -> Sweep:
        """The sweep once all of its jobs have ended, or as it stands after `timeout` seconds."""
        return self._await_end(Sweep, f"/v1/sweeps/{sweep_id}", timeout)

    def export_sweep(self, sweep_id: str, format: str) -> bytes:
        """Its rows as `csv`, or a chart of them as `svg`."""
        return self._send("GET", f"/v1/sweeps/{sweep_id}", params={"format": format}).content

    def cancel_sweep(self, sweep_id: str) -> Sweep:
        """Stop its jobs and keep their best plans so far."""
        return Sweep.model_validate_json(self._send("POST", f"/v1/sweeps/{sweep_id}/cancel").content)

    def delete_sweep(self, sweep_id: str) -> None:
        """Cancel it, and remove it with its jobs."""
        self._send("DELETE", f"/v1/sweeps/{sweep_id}")

    def upload_terrain(
        self,
        file: str | os.PathLike[str] | bytes,
        *,
        name: str | None = None,
        crs: str | None = None,
        height_unit: str | None = None,
    ) -> TerrainInfo:
        """Store an elevation file, given by its path or as its bytes. Sending it again changes nothing."""
        options = validated(TerrainOptions, {"name": name, "crs": crs, "height_unit": height_unit})
        return TerrainInfo.model_validate(self._upload(file, options))

    def list_terrain(self) -> list[TerrainInfo]:
        """`demo`, the key's own, and the operator's."""
        return TerrainList.model_validate_json(self._send("GET", "/v1/terrain").content).terrain

    def get_terrain(self, terrain_id: str) -> TerrainInfo:
        return TerrainInfo.model_validate_json(self._send("GET", f"/v1/terrain/{terrain_id}").content)

    def delete_terrain(self, terrain_id: str) -> None:
        """Stored jobs that use it can still read it."""
        self._send("DELETE", f"/v1/terrain/{terrain_id}")

    def upload_land_cover(
        self,
        file: str | os.PathLike[str] | bytes,
        *,
        name: str | None = None,
        scheme: str | Mapping[int, str] | None = None,
        crs: str | None = None,
    ) -> LandCoverInfo:
        """Store a raster of classes, or polygons. `scheme` is a name, or a table from value to surroundings."""
        written = to_json(dict(scheme)).decode() if isinstance(scheme, Mapping) else scheme
        options = validated(LandCoverOptions, {"name": name, "crs": crs, "scheme": written})
        return LandCoverInfo.model_validate(self._upload(file, options))

    def list_land_cover(self) -> list[LandCoverInfo]:
        return LandCoverList.model_validate_json(self._send("GET", "/v1/land-cover").content).land_cover

    def get_land_cover(self, cover_id: str) -> LandCoverInfo:
        return LandCoverInfo.model_validate_json(self._send("GET", f"/v1/land-cover/{cover_id}").content)

    def delete_land_cover(self, cover_id: str) -> None:
        """Stored jobs that use it can still read it."""
        self._send("DELETE", f"/v1/land-cover/{cover_id}")

    def links(
        self,
        link_budget: Mapping[str, Any] | None = None,
        pairs: Sequence[Mapping[str, Any]] | None = None,
        *,
        job: str | None = None,
        terrain: Sequence[str | os.PathLike[str]] | str | os.PathLike[str] | None = None,
        outside_terrain: str = "refuse",
        water_level: float | None = None,
        land_cover: Files = None,
        measured_links: Sequence[Mapping[str, Any]] | None = None,
        profiles: bool = False,
    ) -> LinksReport:
        """Check radio links: those of `pairs`, or all of a `job`'s plan. `terrain` is as for `submit`."""
        body = {"link_budget": link_budget, "pairs": pairs, "job": job, "profiles": profiles}
        body |= {} if measured_links is None else {"measured_links": measured_links}
        body |= self._on_ground(terrain, outside_terrain, water_level, land_cover)
        return LinksReport.model_validate_json(self._send("POST", "/v1/links", content=_as_json(body)).content)

    def calibrate(
        self,
        link_budget: Mapping[str, Any],
        measurements: Sequence[Mapping[str, Any]] | str | os.PathLike[str],
        *,
        terrain: Files = None,
        outside_terrain: str = "refuse",
        water_level: float | None = None,
        land_cover: Files = None,
        noise_floor_dbm: float | None = None,
        read: Mapping[str, Any] | None = None,
    ) -> CalibrationReport:
        """As `commplan.calibrate`. A log is read on this machine, and `terrain` is as for `submit`."""
        from commplan.files.measurements.reader import measurements_given

        readings, warnings = measurements_given(measurements, read)
        body = {"link_budget": link_budget, "measurements": readings, "noise_floor_dbm": noise_floor_dbm}
        content = _as_json(body | self._on_ground(terrain, outside_terrain, water_level, land_cover))
        report = CalibrationReport.model_validate_json(self._send("POST", "/v1/calibrate", content=content).content)
        return report.model_copy(update={"warnings": warnings + report.warnings})

    def presets(self) -> list[PresetInfo]:
        listed = self._send("GET", "/v1/presets").json()["presets"]
        return [PresetInfo.model_validate(preset, extra="ignore") for preset in listed]

    def _body(self, problem: Any, options: object, initial_plan: object, name: str | None) -> dict[str, Any]:
        if isinstance(problem, Mapping):
            problem = self._with_ids(problem, "/problem")
        return {"problem": problem, "options": options or {}, "initial_plan": initial_plan, "name": name}

    def _post_once(self, path: str, body: object, idempotency_key: str | None) -> bytes:
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        return self._send("POST", path, content=_as_json(body), headers=headers).content

    def _listed(self, kind: str, labels: Mapping[str, str] | None, **filters: str | None) -> Iterator[Any]:
        query = _given(**filters) | {"label": [f"{key}:{value}" for key, value in (labels or {}).items()]}
        while True:
            page = self._send("GET", f"/v1/{kind}", params=query).json()
            yield from page[kind]
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def _await_end(self, kind: type[Ending], path: str, timeout: float | None) -> Ending:
        deadline = float("inf") if timeout is None else time.monotonic() + timeout
        while True:
            wait = max(0.0, min(deadline - time.monotonic(), _LONGEST_POLL))
            state = kind.model_validate_json(self._send("GET", path, params={"wait": wait}).content)
            if state.ended or time.monotonic() >= deadline:
                return state

    def _upload(self, file: str | os.PathLike[str] | bytes, options: FileOptions) -> Any:
        if not isinstance(file, bytes):
            local = LocalFile.at(Path(file), options)
            file, options = local.content(), local.options
        path = "/v1/terrain" if isinstance(options, TerrainOptions) else "/v1/land-cover"
        query, headers = options.model_dump(exclude_none=True), {"Content-Type": "application/octet-stream"}
        return self._send("POST", path, params=query, content=file, headers=headers).json()

    def _on_ground(
        self, terrain: Files, outside_terrain: str, water_level: float | None, land_cover: Files
    ) -> dict[str, Any]:
        fields = {
            "terrain": terrain,
            "outside_terrain": outside_terrain,
            "water_level": water_level,
            "land_cover": land_cover,
        }
        return self._with_ids(_given(**fields), "")

    def _with_ids(self, fields: Mapping[str, Any], root: str) -> dict[str, Any]:
        named = (name for name in _UPLOADED if name in fields)
        return {**fields, **{name: self._uploaded(fields[name], _UPLOADED[name], f"{root}/{name}") for name in named}}

    def _uploaded(self, given: Any, kind: type[FileOptions], pointer: str) -> Any:
        """With ids in place of paths."""
        if not isinstance(given, list | tuple | os.PathLike):
            return given
        names = []
        for index, name in enumerate([given] if isinstance(given, os.PathLike) else given):
            if not isinstance(name, os.PathLike):
                names.append(name)
                continue
            for file in files_named(os.fspath(name), f"{pointer}/{index}", kind):
                with naming(file.path.name, f"{pointer}/{index}"):
                    names.append(self._upload(file.content(), file.options)["id"])
        return names

    def _send(self, method: str, path: str, **request: Any) -> httpx.Response:
        give_up, pause = None, 0.1
        while True:
            try:
                reply = self._http.request(method, path, **request)
            except (httpx.UnsupportedProtocol, httpx.LocalProtocolError):
                raise ServiceError(_MALFORMED) from None
            except httpx.TransportError as fault:
                where = self._http.base_url.netloc.decode()
                failure: Exception = ServiceError(f"No answer from {where}: {fault}. Is the service running?")
            else:
                if reply.is_success:
                    return reply
                failure = _refusal(reply)
                if reply.status_code not in _PASSING:
                    raise failure
                if reply.headers.get("Retry-After", "").isdigit():
                    pause = float(reply.headers["Retry-After"])
            give_up = give_up or time.monotonic() + self._patience
            if time.monotonic() + pause > give_up:
                raise failure
            time.sleep(pause)
            pause = min(2 * pause, 5.0)


def _given(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _as_json(body: object) -> bytes:
    return to_json(body, fallback=lambda array: array.tolist())


def _refusal(reply: httpx.Response) -> Exception:
    if reply.headers.get("Content-Type") != "application/problem+json":
        return ServiceError(f"The server answered {reply.status_code}; it may not be commplan.", reply.status_code)
    problem = reply.json()
    if reply.status_code in (413, 422):
        errors = [FieldError(error["pointer"], error["detail"]) for error in problem.get("errors", [])]
        first, *more = errors or [FieldError("", problem["detail"])]
        return InputError(*first, more)
    return ServiceError(problem["detail"], reply.status_code)
