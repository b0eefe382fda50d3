"""The connection to a bucket: credentials, retries, and errors in plain words."""

import configparser
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ridgepole.errors import InputError, MissingError, StorageError

if TYPE_CHECKING:
    from obstore.store import S3Store

T = TypeVar("T")
_patient = ContextVar("patient", default=True)
_ROLES = (
    ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
)
_ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
# obstore panics on a value that does not fit in a URL or a header.
_FORMS = {
    **dict.fromkeys(
        _ENDPOINTS,
        (
            r"https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d{1,5})?[\w./-]*",
            "a URL such as http://host:8333",
        ),
    ),
    **dict.fromkeys(("AWS_REGION", "AWS_DEFAULT_REGION"), (r"[\w.-]+", "a name such as eu-west-1")),
    **dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SESSION_TOKEN"), (r"[ -~]+", "one line of ASCII")),
}


class UnavailableError(StorageError):
    """The S3 server does not answer, or answers that it has a fault."""


@contextmanager
def impatient() -> Iterator[None]:
    """Do not wait out an outage: on first contact, silence more likely means a wrong address."""
    token = _patient.set(False)
    try:
        yield
    finally:
        _patient.reset(token)


def call(url: str, verb: str, action: Callable[["S3Store", str], T]) -> T:
    """Run `action(bucket, key)`, and repeat it while the server is away."""
    name, _, key = url.removeprefix("s3://").partition("/")
    patience = float(os.environ.get("RIDGEPOLE_S3_PATIENCE") or 600) if _patient.get() else 0
    deadline, pause = time.monotonic() + patience, 0.25
    from obstore.exceptions import BaseError

    while True:
        try:
            return action(_bucket(name), key)
        except (MissingError, StorageError):
            raise
        except (BaseError, OSError, ValueError) as error:
            explained = _explain(url, verb, error)
        if not isinstance(explained, UnavailableError) or time.monotonic() + pause > deadline:
            raise explained from None
        time.sleep(pause)
        pause = min(2 * pause, 5)


def configuration() -> dict[str, Any]:
    """Settings for obstore, which left alone asks the cloud's metadata address for credentials."""
    env = os.environ
    for name, (pattern, form) in _FORMS.items():
        if env.get(name) and not re.fullmatch(pattern, env[name], re.ASCII):
            raise InputError(f"{name} should be {form}")
    endpoint = next((env[name] for name in _ENDPOINTS if env.get(name)), None)
    config: dict[str, Any] = {"endpoint": endpoint} if endpoint else {}
    if env.get("AWS_ACCESS_KEY_ID") and env.get("AWS_SECRET_ACCESS_KEY"):
        return config
    if env.get("AWS_ACCESS_KEY_ID") or env.get("AWS_SECRET_ACCESS_KEY"):
        raise InputError("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
    if any(all(env.get(name) for name in names) for names in _ROLES):
        return config
    if env.get("RIDGEPOLE_S3_INSTANCE_ROLE", "").lower() in ("1", "true", "yes"):
        return config
    return config | (_profile() or {"skip_signature": True})


def _profile() -> dict[str, Any]:
    path = os.environ.get("AWS_SHARED_CREDENTIALS_FILE") or "~/.aws/credentials"
    profiles = configparser.RawConfigParser(strict=False)
    try:
        profiles.read(Path(path).expanduser(), "utf-8-sig")
    except (configparser.Error, UnicodeError):
        raise InputError(f"{path}: not an AWS credentials file") from None
    profile = os.environ.get("AWS_PROFILE") or "default"
    names = ("access_key_id", "secret_access_key", "session_token")
    keys = {name: profiles.get(profile, f"aws_{name}", fallback="") for name in names}
    return {k: v for k, v in keys.items() if v} if keys[names[0]] and keys[names[1]] else {}


def _bucket(name: str) -> "S3Store":
    env = [item for item in os.environ.items() if item[0].startswith(("AWS_", "RIDGEPOLE_S3"))]
    return _connect(name, tuple(env))


@lru_cache(maxsize=32)
def _connect(name: str, _environment: tuple) -> "S3Store":
    from obstore.store import S3Store

    config = configuration()
    endpoint = config.get("endpoint", "")
    retries: Any = {"max_retries": 4, "retry_timeout": timedelta(seconds=10)}
    client: Any = {"allow_http": endpoint.startswith("http://"), "timeout": timedelta(minutes=2)}
    return S3Store(name, client_options=client, retry_config=retries, **config)


def _explain(url: str, verb: str, error: Exception) -> StorageError:
    """The server's reply is never quoted: it can echo the access key and the signed request."""
    text, kind = str(error), type(error).__name__
    code = found[1] if (found := re.search(r"<Code>(\w+)</Code>", text)) else ""
    status = int(found[1]) if (found := re.search(r"status(?: code)?: (\d{3})", text)) else 0
    lead = f"cannot {verb} {url}"
    if code == "NoSuchBucket":
        return MissingError(f"{lead}: the bucket does not exist")
    if isinstance(error, FileNotFoundError) or kind == "NotFoundError" or status == 404:
        return MissingError(f"{url}: no such object")
    if status in (401, 403) or kind.startswith(("Permission", "Unauthenticated")):
        hint = "check the credentials and their permissions"
        if configuration().get("skip_signature"):
            hint = (
                "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
                "or RIDGEPOLE_S3_INSTANCE_ROLE=1 to use the machine's role"
            )
        return StorageError(f"{lead}: access denied; {hint}")
    if "redirect" in text.lower() or code == "AuthorizationHeaderMalformed":
        return StorageError(f"{lead}: the bucket is in another region; set AWS_REGION")
    if status == 507:
        return StorageError(f"{lead}: the S3 server has no space left")
    if status >= 500 or status in (408, 429):
        return UnavailableError(f"{lead}: the S3 server answers {status} {code}".rstrip())
    if status:
        return StorageError(f"{lead}: the S3 server answers {status} {code}".rstrip())
    if isinstance(error, ValueError) or kind != "GenericError":
        return StorageError(f"{lead}: {text.splitlines()[0][:200]}")
    return UnavailableError(f"{lead}: the S3 server does not answer; check AWS_ENDPOINT_URL")
