"""From what a user calls a folder, a path or a URL, to the folder."""

import os
import re

from distrib._base.errors import InputError
from distrib._stores.folders import Folder
from distrib._stores.local import LocalFolder
from distrib._stores.s3 import S3Folder


def is_url(name: str) -> bool:
    return bool(re.match(r"[A-Za-z][\w+]+://", name))


def folder_at(name: str | os.PathLike[str]) -> Folder:
    """The folder at a path or an `s3://` URL."""
    name = os.fspath(name)
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a path. Name a folder, such as results/matrix.zarr.")
    if not is_url(name):
        return LocalFolder(name)
    scheme = name.partition(":")[0]
    if scheme != "s3":
        raise InputError(
            f"{scheme}:// is not supported. Name a path, or a URL like s3://bucket/folder; "
            "AWS_ENDPOINT_URL reaches other services that speak S3."
        )
    return S3Folder(name)
