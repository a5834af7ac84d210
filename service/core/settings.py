"""The operator's settings, read from `SHOAL_*` environment variables."""

import os
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.core.errors import SettingsError

_PREFIX = "SHOAL_"
_ORIGIN = re.compile(r"\*|[a-z][a-z0-9+.-]*://[^/*]+")
# What a Content-Security-Policy can name. It has no way to write an IPv6 address.
_FRAMING_ORIGIN = re.compile(r"https?://[a-z0-9.-]+(:[0-9]+)?")


def _split(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    items = given.replace(",", " ").split()
    # Read as "none", a stray comma would leave a service open that was meant to have keys.
    if not items or given.lstrip().startswith("["):
        raise ValueError("Give values separated by commas, or leave it empty")
    return items


def _default_data_dir() -> Path:
    shared = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")  # noqa: PTH111
    # A container's user may have no home to expand.
    return Path("/var/lib" if shared.startswith("~") else shared, "shoal")


CommaSeparated = Annotated[list[str], NoDecode, BeforeValidator(_split)]
Seconds = Annotated[float, Field(gt=0, le=1e9)]


class Settings(BaseSettings):
    """docs/deployment.md explains each one."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: PositiveInt = 1
    api_keys: CommaSeparated = Field([], repr=False)
    cors_origins: CommaSeparated = []
    frame_origins: CommaSeparated = []
    public_url: str | None = Field(None, pattern=r"^https?://[!-~]+$")
    log_level: Literal["info", "warning", "error"] = "info"

    max_body_bytes: PositiveInt = 16 * 2**20
    request_seconds: Seconds = 60
    concurrency: PositiveInt = 4
    queue_size: NonNegativeInt = 64
    threads: PositiveInt | None = None
    shutdown_seconds: Seconds = 20

    data_dir: Path = Field(default_factory=_default_data_dir)
    job_workers: NonNegativeInt = 2
    job_queue_size: PositiveInt = 1000
    job_seconds: Seconds = 6 * 3600
    job_retention_seconds: Seconds = 7 * 86400

    scheduler: str | None = None
    scheduler_seconds: Seconds = 20

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: Any) -> Any:
        return str(level).lower()

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, given: list[str]) -> list[str]:
        origins = [origin.lower().rstrip("/") for origin in given]
        if not all(map(_ORIGIN.fullmatch, origins)):
            raise ValueError("Give origins such as https://portal.example, with no path, or *")
        return origins

    @field_validator("frame_origins")
    @classmethod
    def _each_named(cls, given: list[str]) -> list[str]:
        origins = [origin.lower().rstrip("/") for origin in given]
        if not all(map(_FRAMING_ORIGIN.fullmatch, origins)):
            raise ValueError("Name each origin, such as https://portal.example, with no path or *")
        return origins

    @field_validator("data_dir")
    @classmethod
    def _with_home_expanded(cls, folder: Path) -> Path:
        # No shell has done it for a value from a unit file or an env file.
        return Path(os.path.expanduser(folder))  # noqa: PTH111 (Path's raises if there is no home)

    @field_validator("public_url")
    @classmethod
    def _without_final_slash(cls, url: str | None) -> str | None:
        return url and url.rstrip("/")

    @field_validator("port", mode="before")
    @classmethod
    def _not_a_service_link(cls, port: Any) -> Any:
        # Kubernetes sets SHOAL_PORT=tcp://… in every pod once a service is named shoal.
        return cls.model_fields["port"].default if str(port).startswith("tcp://") else port


def read_settings() -> Settings:
    """Return the settings in the environment, or raise `SettingsError`."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (
            f"SHOAL_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        )
        raise SettingsError(" ".join(faults)) from None


def misspelt_settings() -> dict[str, str]:
    """Return each variable that is close to a setting left unset, with that setting's name."""
    given = {name.upper() for name, value in os.environ.items() if value}
    # solvers/core/kernel_cache.py reads the last.
    known = {name.upper() for name in (*Settings.model_fields, "cache_dir")}
    ours = {name.removeprefix(_PREFIX) for name in given if name.startswith(_PREFIX)}
    return {
        _PREFIX + name: _PREFIX + meant
        for name in sorted(ours - known)
        for meant in get_close_matches(name, known - ours, 1, 0.75)
    }
