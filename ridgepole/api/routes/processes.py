"""Process descriptions and execution, made from each process's options model."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from ridgepole.api.documents import OGC_RELATIONS, JobStatus, job_status
from ridgepole.api.inputs import read_inputs
from ridgepole.api.problems import OGC_EXCEPTIONS, Json, ProblemError
from ridgepole.api.routes.results import media_type
from ridgepole.api.schemas import input_schemas
from ridgepole.api.state import base_url, link, state_of
from ridgepole.service.processes import Process, processes
from ridgepole.version import __version__

_KEY = Header(
    alias="Idempotency-Key",
    max_length=255,
    description="Repeating a request with the same key returns the job that it made first.",
)


def create_router() -> APIRouter:
    router = APIRouter(prefix="/processes", tags=["Processes"])
    router.get("")(list_processes)
    router.get("/{processID}")(describe_process)
    for process in processes().values():
        _add_execution(router, process)
    router.post("/{processID}/execution", include_in_schema=False)(describe_process)  # its 404
    return router


def list_processes(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 10,
    offset: Annotated[int, Query(ge=0)] = 0,
) -> dict[str, Any]:
    """The kinds of job that this server runs."""
    url, everything = f"{base_url(request)}/processes", list(processes().values())
    links = [link(url, "self", "This document")]
    if offset + limit < len(everything):
        links.append(link(f"{url}?limit={limit}&offset={offset + limit}", "next", "Next page"))
    page = everything[offset : offset + limit]
    return {"processes": [_summary(process, url) for process in page], "links": links}


def describe_process(request: Request, processID: str) -> dict[str, Any]:
    """A process with its inputs and outputs."""
    if processID not in processes():
        detail = f"there is no process {processID!r:.80}, only {', '.join(processes())}"
        raise ProblemError(404, detail, f"{OGC_EXCEPTIONS}/no-such-process")
    process = processes()[processID]
    inputs = {
        name: _input(name, schema, process.options.model_fields[name].is_required())
        for name, schema in input_schemas(process.options).items()
    }
    titles = {**process.outputs, "report.json": "Settings, inputs, counts, warnings and timings"}
    outputs = {
        name: {"title": title, "schema": {"type": "string", "contentMediaType": media_type(name)}}
        for name, title in titles.items()
    }
    summary = _summary(process, f"{base_url(request)}/processes")
    example = {"example": {"inputs": dict(process.example)}} if process.example else {}
    return summary | {"inputs": inputs, "outputs": outputs} | example


def _summary(process: Process, processes_url: str) -> dict[str, Any]:
    url = f"{processes_url}/{process.id}"
    return {
        "id": process.id,
        "version": __version__,
        "title": process.title,
        "description": process.description,
        "jobControlOptions": ["async-execute", "dismiss"],
        "outputTransmission": ["reference"],
        "links": [
            link(url, "self", "Process description"),
            link(f"{url}/execution", f"{OGC_RELATIONS}/execute", "Execute"),
        ],
    }


def _input(name: str, schema: dict[str, Any], required: bool) -> dict[str, Any]:
    return {
        "title": name.replace("_", " ").capitalize().replace("Crs", "CRS").replace("crs", "CRS"),
        "description": schema.pop("description", ""),
        "minOccurs": int(required),
        "maxOccurs": 1,
        "schema": schema,
    }


def _add_execution(router: APIRouter, process: Process) -> None:
    async def execute(request: Request, key: Annotated[str | None, _KEY] = None) -> Response:
        state, body = state_of(request), await request.body()
        inputs = await run_in_threadpool(read_inputs, body, process.options, state)
        job = await run_in_threadpool(state.store.submit, process.id, inputs, key)
        state.changed()
        headers = {"Location": f"{base_url(request)}/jobs/{job.id}"}
        if "respond-async" in request.headers.get("prefer", ""):
            headers["Preference-Applied"] = "respond-async"
        return Json(job_status(job, base_url(request)), 201, headers)

    inputs = {
        "type": "object",
        "properties": input_schemas(process.options),
        "required": [n for n, field in process.options.model_fields.items() if field.is_required()],
        "additionalProperties": False,
    }
    body: dict[str, Any] = {
        "schema": {"type": "object", "properties": {"inputs": inputs}, "required": ["inputs"]}
    }
    if process.example:
        body["example"] = {"inputs": dict(process.example)}
    location = {"description": "The job's status.", "schema": {"type": "string"}}
    router.post(
        f"/{process.id}/execution",
        name=f"execute_{process.id.replace('-', '_')}",
        summary=process.title,
        description=f"{process.description} The job is queued, and runs asynchronously.",
        status_code=201,
        response_model=JobStatus,
        responses={201: {"headers": {"Location": location}}},
        openapi_extra={"requestBody": {"required": True, "content": {"application/json": body}}},
    )(execute)
