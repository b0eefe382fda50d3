"""The server's settings: flags first, then RIDGEPOLE_* in the environment, then these defaults."""

import ipaddress
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from ridgepole.errors import InputError

DEFAULT_DATA = "ridgepole-data"


class Settings(BaseSettings):
    """docs/deployment.md explains each."""

    model_config = SettingsConfigDict(env_prefix="RIDGEPOLE_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    public_url: str | None = Field(None, pattern=r"^https?://[!-~]+$")
    data: str = DEFAULT_DATA
    allow: Annotated[tuple[str, ...], NoDecode] = ()
    api_key: SecretStr | None = None
    database_url: SecretStr | None = None
    workers: int | None = Field(None, ge=1, le=1024)
    scheduler: str | None = None
    max_running: int = Field(1, ge=0)
    max_queued: int = Field(100, ge=1)
    max_body_bytes: int = Field(1 << 20, ge=1)
    max_upload_bytes: int = Field(10 << 30, ge=1)
    max_vertices: int = Field(10_000, ge=5)
    lease_seconds: float = Field(30, ge=3)

    @classmethod
    def load(cls, flags: dict[str, Any]) -> Self:
        """Raises a one-line InputError, which never repeats a value: it might be a secret."""
        try:
            return cls(**flags)
        except ValidationError as error:
            problem = error.errors()[0]
            text = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
            for name in map(str, problem["loc"][:1]):
                text = f"--{name}: {text}" if name in flags else f"RIDGEPOLE_{name.upper()}: {text}"
            raise InputError(text) from None

    @field_validator("allow", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [root.strip() for root in value.split(",") if root.strip()]
        return value

    @field_validator("api_key")
    @classmethod
    def _fits_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not all("!" <= letter <= "~" for letter in key.get_secret_value()):
            raise ValueError("use only ASCII letters, digits and punctuation")
        return key

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.api_key and not is_loopback(self.host):
            raise ValueError(
                f"{self.host or 'an empty host'} is not a loopback address, so the server needs "
                "an API key: set RIDGEPOLE_API_KEY"
            )
        if self.workers and self.scheduler:
            raise ValueError("give either a number of workers or a scheduler, not both")
        return self


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
