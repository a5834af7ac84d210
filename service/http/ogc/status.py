"""A job as clients see it."""

from datetime import UTC, datetime
from typing import Literal

from pydantic import Field

from schemas.base import Payload, Schema
from service.core import problems
from service.http.ogc.links import OGC_RELATION, Link, link
from service.jobs.store import Job, Status

_MESSAGES = {
    "accepted": "Waiting to start.",
    "running": "Running.",
    "successful": "The result is ready.",
    "dismissed": "Dismissed. Nothing is kept of its request or result.",
}


class JobStatus(Schema):
    job_id: str = Field(alias="jobID")
    process_id: str = Field(alias="processID")
    """The analysis."""
    type: Literal["process"]
    status: Status
    message: str
    """For a failed job, the cause."""
    progress: int
    """In percent."""
    created: str
    updated: str
    started: str = ""
    finished: str = ""
    expires: str = ""
    """When a finished job will be deleted."""
    links: list[Link]


class JobList(Schema):
    jobs: list[JobStatus]
    links: list[Link]


def status_of(job: Job, base: str, retention_seconds: float) -> Payload:
    """Return the body of a `JobStatus`."""
    url = f"{base}/jobs/{job.id}"
    links = [link(url, "self", "This job's status")]
    if job.status == "successful":
        links.append(link(f"{url}/results", f"{OGC_RELATION}results", "The result"))
    if job.status == "failed":
        relation = f"{OGC_RELATION}exceptions"
        links.append(link(f"{url}/results", relation, "The cause", problems.MEDIA_TYPE))
    times = {
        "created": job.created,
        "updated": job.updated,
        "started": job.started,
        "finished": job.finished,
        "expires": job.finished and job.finished + retention_seconds,
    }
    return {
        "jobID": job.id,
        "processID": job.analysis,
        "type": "process",
        "status": job.status,
        "message": job.problem["detail"] if job.problem else _MESSAGES[job.status],
        "progress": job.progress,
        **{name: _rfc_3339(moment) for name, moment in times.items() if moment},
        "links": links,
    }


def _rfc_3339(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
