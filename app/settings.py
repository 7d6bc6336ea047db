"""The settings of the API and of `commplan serve`, on top of the workers'."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Self

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator
from pydantic_settings import NoDecode

from commplan.solving.cgroups import memory_limit
from workers.settings import MEGABYTE, Names, WorkerSettings, comma_separated

_OWN_PATHS = ("v1", "static", "static-offline-docs", "docs", "openapi.json", "healthz", "readyz", "metrics")

TILE_ORIGIN = re.compile(r"https?://[A-Za-z0-9.-]+(:[0-9]+)?(?=/)")


class Settings(WorkerSettings):
    data_dir: Path = Field(default_factory=lambda: user_data_path("commplan"))
    terrain_dir: Path | None = None
    redis_memory_mb: int = Field(4096, ge=1)
    result_ttl: float = Field(7 * 86_400, ge=0.1, le=100 * 365 * 86_400)

    api_keys: Annotated[list[SecretStr], NoDecode, BeforeValidator(comma_separated)] = Field(default_factory=list)
    allow_no_keys: bool = False
    allowed_hosts: Names = Field(default_factory=list)
    cors_origins: Names = Field(default_factory=list)
    root_path: str = ""

    tile_url: str = ""
    tile_attribution: str = ""

    max_body_mb: float = Field(128, gt=0, le=500)
    max_terrain_mb: float = Field(1024, ge=0)
    max_nesting: int = Field(32, ge=8, le=150)
    max_time_limit: float = Field(6 * 3600, gt=0)
    max_queue: int = Field(10_000, ge=1)
    max_queue_per_key: int | None = Field(None, ge=1)
    max_kept_jobs: int = Field(1000, ge=0)
    short_time_limit: float = Field(10, ge=0)
    max_check_seconds: float = Field(120, gt=0)
    limits: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _store_fits_the_container(self) -> Self:
        if "redis_memory_mb" not in self.model_fields_set and (limit := memory_limit()):
            self.redis_memory_mb = min(self.redis_memory_mb, max(1, limit // MEGABYTE // 4))
        return self

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, given: str) -> str:
        if not (prefix := given.strip("/")):
            return ""
        parts = prefix.split("/")
        if not all(re.fullmatch(r"[\w.~-]+", part, re.ASCII) and part.strip(".") for part in parts):
            raise ValueError("give a path such as /tools/commplan, of letters, digits and . _ ~ -")
        if parts[0] in _OWN_PATHS:
            raise ValueError(f"/{parts[0]} is one of the service's own paths; begin with another name")
        return f"/{prefix}"

    @field_validator("api_keys", mode="wrap")
    @classmethod
    def _not_just_commas(cls, given: object, read: Callable[[object], list[SecretStr]]) -> list[SecretStr]:
        keys = read(given)
        if given and not keys:
            raise ValueError("it is set but holds no key; give keys separated by commas, or unset it")
        return keys

    @field_validator("tile_url")
    @classmethod
    def _an_xyz_template(cls, url: str) -> str:
        if url and not (TILE_ORIGIN.match(url) and set(re.findall(r"{.*?}", url)) == {"{z}", "{x}", "{y}"}):
            example = "https://tiles.example.org/{z}/{x}/{y}.png"
            raise ValueError(f"give one host, and {{z}}, {{x}} and {{y}} with no other placeholder, as in {example}")
        return url
