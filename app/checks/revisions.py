"""Changes to a stored job, and a new request made of its request and a patch."""

from typing import Any

from pydantic import Field

from commplan.fields import merged
from commplan.schema import Flag, Model
from commplan.schema.labels import Labels, Name, WebhookUrl
from commplan.schema.validation import parse_json
from workers.store.jobs import Planned


class JobChanges(Model):
    """Whatever is left out stays as it is."""

    name: Name | None = Field(None, description="The job's new name. Null removes the name.")
    labels: Labels | None = Field(None, description="The job's new labels. They replace all of its present labels.")
    keep: Flag | None = Field(
        None, description="Whether to keep the job until it is deleted. False restarts the time until it expires."
    )


class Revision(Model):
    """What differs from an earlier job. Whatever is left out stays as that job has it."""

    patch: dict[str, Any] = Field(
        description="Changes to the job's `problem`, as a JSON merge patch (RFC 7396). Objects are merged, null "
        "removes a field, and a list replaces the whole list."
    )
    options: dict[str, Any] | None = Field(None, description="Changes to the job's `options`, as a JSON merge patch.")
    name: Name | None = Field(None, description="The new job's name.")
    labels: Labels | None = Field(None, description="All of the new job's labels.")
    webhook: WebhookUrl | None = Field(None, description="The new job's webhook; null for none.")

    def request_after(self, earlier: Planned) -> dict[str, Any]:
        """It starts from the job's plan, or from where the job itself started if it found none."""
        request, job = parse_json(earlier.request), earlier.job
        about = {"name": job.name, "labels": job.labels or None, "webhook": job.webhook and job.webhook.url}
        about |= self.model_dump(include=set(about), exclude_unset=True)
        revised = {
            "problem": merged(request["problem"], self.patch),
            "options": merged(request.get("options"), self.options or {}),
            "initial_plan": parse_json(earlier.result)["plan"] if earlier.result else request.get("initial_plan"),
        }
        return {name: value for name, value in (revised | about).items() if value is not None}
