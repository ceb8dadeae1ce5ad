"""Folders in S3, through obstore. Each process finds its own credentials."""

from __future__ import annotations

import contextlib
import math
import os
import re
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import cache, cached_property
from typing import Any, TypeVar

from distrib._base.errors import InputError
from distrib._base.log import log
from distrib._base.timeouts import timeouts
from distrib._base.waits import waiting_for
from distrib._stores.folders import FileInfo, Folder, Listing, Pieces, UnavailableError

Answer = TypeVar("Answer")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0  # seconds before a request is tried again
# obstore's own retries spare an upload from starting over. They end within seconds, and pass over
# some failures, so `_request` does the rest.
_QUICK_RETRIES = 2
_SILENT_TRIES = 3  # A request that gets no answer is tried so often before it is given up.
_SHORTEST_TRY = 5.0  # seconds
_PART_BYTES = 8 * 2**20
# What obstore says of a failure that may pass: a server's error, throttling, or a lost connection.
_PASSING = re.compile(
    r"status code: (5\d\d|408|429)|SlowDown|InternalError|RequestTimeout|NoSuchUpload"
    r"|ConditionalRequestConflict|HTTP error|error sending request|(request|response) body"
)

_NOT_IMPLEMENTED = re.compile(r"status code: (501|405)|<Code>NotImplemented")

_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_NEEDS_EXTRA = "S3 needs the extra `s3`, with obstore and boto3: pip install '.[s3]' in a clone."
_NO_ACCESS = (
    " Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY; for a public bucket, "
    "AWS_SKIP_SIGNATURE=true."
)


def _endpoint() -> str:
    return os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT", "")


def _is_anonymous() -> bool:
    return os.environ.get("AWS_SKIP_SIGNATURE", "").lower() in ("1", "true", "on", "yes", "y")


def _from_profile() -> dict[str, Any]:
    """The settings of AWS_PROFILE, or of the default profile. obstore reads no such files."""
    shared = os.environ.get("AWS_SHARED_CREDENTIALS_FILE") or "~/.aws/credentials"
    has_profile = os.environ.get("AWS_PROFILE") or os.path.exists(os.path.expanduser(shared))
    if not has_profile or os.environ.get("AWS_ACCESS_KEY_ID") or _is_anonymous():
        return {}
    try:
        import boto3  # noqa: PLC0415 - optional
        from obstore.auth.boto3 import Boto3CredentialProvider  # noqa: PLC0415
    except ImportError:
        raise InputError(_NEEDS_EXTRA) from None
    try:
        session = boto3.Session(region_name=os.environ.get("AWS_REGION"))
        if "default" not in session.available_profiles and not os.environ.get("AWS_PROFILE"):
            return {}
        options: dict[str, Any] = {"credential_provider": Boto3CredentialProvider(session)}
        configured = session._session.get_scoped_config().get("endpoint_url")
    except Exception as error:  # noqa: BLE001 - botocore's, of many kinds
        raise InputError(f"Cannot use the AWS profile: {error}.") from None
    if configured and not _endpoint():
        options["endpoint"] = configured
    return options


def _is_obstores(error: Exception) -> bool:
    return isinstance(error, OSError) or type(error).__module__.startswith(("obstore", "pyo3"))


def _message_of(error: Exception) -> str:
    """The message of one of obstore's errors, in one line and without secrets."""
    message = " ".join(str(error).split("Debug source")[0].split())
    for secret in filter(None, map(os.environ.get, _SECRETS)):
        message = message.replace(secret, "***")
    return message


def _file_info(metadata: Any) -> FileInfo:
    """An object's size and version. Some servers quote an ETag in a header, and not in a list."""
    return FileInfo(metadata["size"], (metadata["e_tag"] or "").strip('"'))


def _try_seconds() -> float:
    """How long one try of a request may take."""
    return max(timeouts().s3 / _SILENT_TRIES, _SHORTEST_TRY)


class _LackError(OSError):
    """A service that speaks S3 lacks a part of it."""


@contextlib.contextmanager
def _using(feature: str, name: str) -> Iterator[None]:
    """Name the feature that a request needs, if the service turns out to lack it."""
    try:
        yield
    except _LackError:
        raise OSError(f"The service of {name} lacks {feature}, which distrib needs") from None


class _Outage:
    """The present run of failures. Requests share it, so that their waits do not add up."""

    def __init__(self) -> None:
        self._began = self._last = -math.inf
        self._verdict = ""
        self._verdict_until = -math.inf

    def give_up(self, message: str) -> None:
        """Have the next requests fail at once: each would wait long to learn the same."""
        self._verdict = message
        self._verdict_until = time.monotonic() + _LONGEST_PAUSE

    def verdict(self) -> str | None:
        """The message of a failure that has just been given up."""
        return self._verdict if time.monotonic() < self._verdict_until else None

    def end(self) -> None:
        self._last = -math.inf

    def pause(self, since: float) -> float | None:
        """Note that a request has failed. It has been failing `since` that time.

        Return how long to wait before trying again, or None to give up.
        """
        now = time.monotonic()
        patience = timeouts().s3
        if now > self._last + patience:
            self._began = since
        self._last = now
        lasted = now - min(self._began, since)
        if lasted >= patience:
            return None
        pause = max(lasted, _FIRST_PAUSE)  # as long again, so the pauses double
        return min(pause, _LONGEST_PAUSE)


@cache
def _outage_at(_endpoint: str, _bucket: str) -> _Outage:
    """The outage of a bucket. The process shares it, as each task may bring its own folder."""
    return _Outage()


class S3Folder(Folder):
    """The keys below a prefix in a bucket."""

    has_slow_requests = True

    def __init__(self, name: str) -> None:
        # The URL is not echoed here, in case it holds a password or a signature.
        found = re.fullmatch(r"s3://([\w.-]+)/([^?#]*[^?#/])/*", name)
        if not found:
            raise InputError(
                "A URL must look like s3://bucket/folder, with no credentials or query in it. "
                "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY in the environment instead."
            )
        self.name = self.address = name.rstrip("/")
        self.bucket, self.prefix = found.groups()
        if {"", ".", ".."} & set(self.prefix.split("/")) or not self.prefix.isprintable():
            raise InputError(
                f"{name!r} has an empty part, a '.', a '..' or a control character in its key. "
                "S3 does not resolve those: write the key out, as in s3://bucket/folder/store."
            )

    @cached_property
    def _cached_store(self) -> Any:
        try:
            from obstore.store import S3Store  # noqa: PLC0415 - optional
        except ImportError:
            raise InputError(_NEEDS_EXTRA) from None
        options = _from_profile()
        endpoint = options.get("endpoint") or _endpoint()
        longest = timedelta(seconds=_try_seconds())
        client: Any = {"timeout": longest}
        if endpoint.startswith("http://"):
            client["allow_http"] = True
        return S3Store(
            self.bucket,
            prefix=self.prefix,
            client_options=client,
            disable_bulk_delete=True,  # which some services lack
            # So obstore does not repeat a try that has timed out.
            retry_config={"max_retries": _QUICK_RETRIES, "retry_timeout": longest / 2},
            **options,
        )

    @cached_property
    def _cached_outage(self) -> _Outage:
        return _outage_at(_endpoint(), self.bucket)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_cached_")}

    def _standard(self, error: Exception) -> OSError:
        """One of obstore's errors as one of Python's."""
        message = _message_of(error)
        if "NoSuchBucket" in message:
            return OSError(f"there is no bucket named {self.bucket}")
        if _NOT_IMPLEMENTED.search(message):
            return _LackError(
                f"The service of {self.name} does not implement this: {message[:400]}"
            )
        is_refusal = re.search(r"\b40[13] [A-Z]|/api/token|(?i:credential)", message)
        kinds = {"AlreadyExistsError": FileExistsError, "FileNotFoundError": FileNotFoundError}
        kind = kinds.get(type(error).__name__, OSError)
        return kind(message[:400] + (_NO_ACCESS if is_refusal else ""))

    def _request(self, ask: Callable[[Any], Answer]) -> Answer:
        """Ask obstore's store something, again and again while the failure may pass."""
        since = math.inf
        with waiting_for(f"S3 to answer for {self.name}"):
            while True:
                if message := self._cached_outage.verdict():
                    raise self._unavailable(message)
                started = time.monotonic()
                try:
                    answer = ask(self._cached_store)
                except Exception as error:
                    if not _is_obstores(error):
                        raise
                    # An upload may have gone well for long, before the one try that failed.
                    last_try = max(started, time.monotonic() - _try_seconds())
                    since = min(since, last_try)
                    time.sleep(self._pause_after(error, since))
                else:
                    self._cached_outage.end()
                    return answer

    def _unavailable(self, message: str) -> UnavailableError:
        return UnavailableError(f"S3 keeps failing for {self.name}: {message[:400]}")

    def _pause_after(self, error: Exception, since: float) -> float:
        """Raise the error, unless the request is worth trying again after so many seconds."""
        if isinstance(error, UnavailableError):  # A request inside this one has given up.
            raise error
        message = _message_of(error)
        is_without_keys = "/api/token" in message
        if is_without_keys or _NOT_IMPLEMENTED.search(message) or not _PASSING.search(message):
            self._cached_outage.end()
            raise self._standard(error) from None
        if (pause := self._cached_outage.pause(since)) is None:
            if "timed out" in str(error).lower() or "TimedOut" in str(error):
                self._cached_outage.give_up(message)
            raise self._unavailable(message) from None
        log.info("Trying S3 again in %.1f s: %s", pause, message[:200])
        return pause

    def _get(self, key: str, options: dict[str, Any]) -> tuple[bytes, FileInfo]:
        def ask(store: Any) -> tuple[bytes, FileInfo]:
            result = store.get(key, options=options)
            file = _file_info(result.meta)
            return bytes(result.bytes()), file

        return self._request(ask)

    def fetch(self, key: str, start: int = 0, length: int | None = None) -> tuple[bytes, FileInfo]:
        if length is not None:
            return self._get(key, {"range": (start, start + length)})
        if start < 0:
            try:
                return self._get(key, {"range": {"suffix": -start}})
            except OSError:
                # Servers disagree about a range that is longer than the object.
                if self._request(lambda store: store.head(key)["size"]) >= -start:
                    raise
        data, file = self._get(key, {})
        return data[start:], file

    def describe(self, key: str) -> FileInfo | None:
        try:
            return _file_info(self._request(lambda store: store.head(key)))
        except FileNotFoundError:
            return None

    def write(self, key: str, pieces: Pieces) -> None:
        """Upload an object in parts. It appears only once the writer is closed."""
        from obstore import open_writer  # noqa: PLC0415 - optional

        def upload(store: Any) -> None:
            writer = open_writer(store, key, buffer_size=_PART_BYTES, max_concurrency=2)
            for piece in pieces():
                writer.write(piece)
            writer.close()

        with _using("uploads in parts", self.name):
            self._request(upload)

    def save(self, key: str, data: bytes, *, new: bool = False) -> None:
        mode = "create" if new else "overwrite"
        try:
            with _using("conditional PUT (If-None-Match)" if new else "PUT", self.name):
                self._request(lambda store: store.put(key, data, mode=mode, use_multipart=False))
        except FileExistsError:
            if self.get(key) != data:  # If equal, an earlier try worked and its answer was lost.
                raise

    def list(self, prefix: str) -> Listing:
        def ask(store: Any) -> Listing:
            pages = store.list(prefix, chunk_size=1000)
            return {item["path"]: _file_info(item) for page in pages for item in page}

        return self._request(ask)

    def names(self) -> set[str]:
        found = self._request(lambda store: store.list_with_delimiter())
        return {*found["common_prefixes"], *(item["path"] for item in found["objects"])} - {""}

    def delete(self, key: str) -> None:
        self._request(lambda store: store.delete(key))

    def clear(self, prefix: str) -> None:
        if below := list(self.list(prefix)):
            self._request(lambda store: store.delete(below))
