"""Folders in S3, through obstore. Each process finds its own credentials."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property
from typing import Any

from distrib._errors import InputError
from distrib._stores.folders import Folder, Listed, Pieces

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
    if not has_profile or os.environ.get(_SECRETS[0]) or _is_anonymous():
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
    return options | ({"endpoint": configured} if configured and not _endpoint() else {})


class S3Folder(Folder):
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
    def _store(self) -> Any:
        try:
            from obstore.store import S3Store  # noqa: PLC0415 - optional
        except ImportError:
            raise InputError(_NEEDS_EXTRA) from None
        options = _from_profile()
        endpoint = options.get("endpoint") or _endpoint()
        return S3Store(
            self.bucket,
            prefix=self.prefix,
            client_options={"allow_http": True} if endpoint.startswith("http://") else None,
            retry_config={"max_retries": 6, "retry_timeout": timedelta(seconds=90)},
            **options,
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_store"}

    @contextlib.contextmanager
    def _request(self) -> Iterator[Any]:
        """Turn obstore's errors into the standard ones, in one line and without secrets."""
        try:
            yield self._store
        except Exception as error:
            if not type(error).__module__.startswith(("obstore", "pyo3")) and not isinstance(
                error, OSError
            ):
                raise
            words = " ".join(str(error).split("Debug source")[0].split())
            for secret in filter(None, map(os.environ.get, _SECRETS)):
                words = words.replace(secret, "***")
            if "NoSuchBucket" in words:
                raise OSError(f"there is no bucket named {self.bucket}") from None
            refused = re.search(r"\b40[13] [A-Z]|/api/token|(?i:credential)", words)
            kinds = {"AlreadyExistsError": FileExistsError, "FileNotFoundError": FileNotFoundError}
            raise kinds.get(type(error).__name__, OSError)(
                words[:400] + _NO_ACCESS * bool(refused)
            ) from None

    def read(self, key: str, start: int = 0, length: int | None = None) -> bytes:
        with self._request() as store:
            if length is None:
                return bytes(store.get(key).bytes())[start:]
            return bytes(store.get_range(key, start=start, length=length))

    def tail(self, key: str, length: int) -> tuple[bytes, int]:
        try:
            with self._request() as store:
                result = store.get(key, options={"range": {"suffix": length}})
                size = result.meta["size"]
                return bytes(result.bytes()), size
        except OSError:
            # Servers disagree about a range that is longer than the object.
            with self._request() as store:
                if (size := store.head(key)["size"]) >= length:
                    raise
            return self.read(key), size

    def write(self, key: str, pieces: Pieces) -> None:
        """A large object goes up in parts, and appears only once the writer is closed."""
        from obstore import open_writer  # noqa: PLC0415 - optional

        with self._request() as store:
            writer = open_writer(store, key, buffer_size=8 * 2**20, max_concurrency=2)
        for piece in pieces():
            with self._request():
                writer.write(piece)
        with self._request():
            writer.close()

    def save(self, key: str, data: bytes, *, new: bool = False) -> None:
        with self._request() as store:
            store.put(key, data, mode="create" if new else "overwrite", use_multipart=False)

    def list(self, prefix: str) -> dict[str, Listed]:
        with self._request() as store:
            return {
                item["path"]: Listed(item["size"], f"{item['e_tag']} {item['last_modified']}")
                for page in store.list(prefix, chunk_size=1000)
                for item in page
            }

    def names(self) -> set[str]:
        with self._request() as store:
            found = store.list_with_delimiter()
            return {*found["common_prefixes"], *(item["path"] for item in found["objects"])} - {""}

    def delete(self, key: str) -> None:
        with self._request() as store:
            store.delete(key)

    def clear(self, prefix: str) -> None:
        if below := list(self.list(prefix)):
            with self._request() as store:
                store.delete(below)

    def zarr_store(self) -> Any:
        from zarr.storage import ObjectStore  # noqa: PLC0415 - slow to import

        return ObjectStore(self._store, read_only=True)
