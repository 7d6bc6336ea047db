"""The settings that workers read. Each is an environment variable: `lease` is `COMMPLAN_LEASE`."""

import base64
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, SecretStr, ValidationInfo, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from commplan.registry import NAMES
from commplan.solving.cgroups import memory_limit
from commplan.solving.cores import usable_cores
from workers.store.queues import selected
from workers.webhooks.targets import host_and_port

MEGABYTE = 1024**2
LEAST_SECRET_BYTES = 16
LEAST_JOB_MEMORY_MB = 768
"""An idle solver holds much of this, in pages that it shares with the others."""


def comma_separated(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _signing_key(secret: SecretStr | None) -> bytes:
    """Empty if it is not base64."""
    text = secret.get_secret_value().removeprefix("whsec_").rstrip("=") if secret else ""
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        return b""


Names = Annotated[list[str], NoDecode, BeforeValidator(comma_separated)]


class Capacity(NamedTuple):
    cores: int
    workers: int
    threads: int


class WorkerSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="COMMPLAN_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    redis_url: SecretStr | None = None
    planners: Names = Field(default_factory=lambda: list(NAMES), min_length=1)
    queues: Names = Field(default_factory=list)
    workers: int | None = Field(None, ge=1)
    threads: int | None = Field(None, ge=1)
    cores: int | None = Field(None, ge=1)
    lease: float = Field(15, ge=0.5, le=3600)
    job_memory_mb: int = Field(8192, ge=1)
    terrain_cache_mb: float = Field(2048, ge=0)
    webhook_hosts: Names = Field(default_factory=list)
    webhook_secret: SecretStr | None = Field(None, validate_default=True)
    log_level: Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)] = "INFO"

    @field_validator("redis_url")
    @classmethod
    def _known_scheme(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None and not url.get_secret_value().lower().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("give a URL that starts with redis://, rediss:// or unix://")
        return url

    @field_validator("planners")
    @classmethod
    def _known_planners(cls, names: list[str]) -> list[str]:
        if unknown := set(names) - set(NAMES):
            raise ValueError(f"there is no planner {min(unknown)!r}; choose from {', '.join(NAMES)}")
        return names

    @model_validator(mode="after")
    def _jobs_fit_the_container(self) -> Self:
        """Then a job that needs too much fails by itself, and the kernel does not pick a process to kill."""
        if "job_memory_mb" not in self.model_fields_set and (limit := memory_limit()):
            share = limit // MEGABYTE // 2 // self.capacity.workers
            self.job_memory_mb = min(self.job_memory_mb, max(LEAST_JOB_MEMORY_MB, share))
        return self

    @field_validator("queues")
    @classmethod
    def _known_queues(cls, selectors: list[str], given: ValidationInfo) -> list[str]:
        planners = given.data.get("planners", NAMES)
        for selector in selectors:
            if not selected([selector], planners):
                words = ", ".join(["short", "long", "links", *planners])
                raise ValueError(f"{selector!r} selects no queue; give one of {words}, or several joined by dots")
        return selectors

    @field_validator("webhook_hosts")
    @classmethod
    def _plain_hosts(cls, entries: list[str]) -> list[str]:
        for entry in entries:
            host_and_port(entry)
        return entries

    @field_validator("webhook_secret")
    @classmethod
    def _can_sign(cls, secret: SecretStr | None, given: ValidationInfo) -> SecretStr | None:
        if (secret or given.data.get("webhook_hosts")) and len(_signing_key(secret)) < LEAST_SECRET_BYTES:
            raise ValueError(
                f"webhooks need a secret of {LEAST_SECRET_BYTES} bytes or more in base64; "
                "make one with: echo whsec_$(openssl rand -base64 32)"
            )
        return secret

    @property
    def signing_key(self) -> bytes:
        return _signing_key(self.webhook_secret)

    @property
    def served_queues(self) -> list[str]:
        return selected(self.queues, self.planners)

    @property
    def url(self) -> str:
        assert self.redis_url is not None
        return self.redis_url.get_secret_value()

    @property
    def capacity(self) -> Capacity:
        """Workers × threads never exceeds the cores. By default a job gets two, since `auto` searches on two."""
        cores = self.cores or usable_cores()
        workers = min(self.workers or max(1, cores // (self.threads or 2)), cores)
        return Capacity(cores, workers, min(self.threads or cores, cores // workers))
