"""The TLS key of one run, which lies on the disk only while a worker job waits to start.

Each job has a copy of its own, which it moves into its environment. A copy that is left goes when
its job is given up, or when the driver ends, however that happens.
"""

from __future__ import annotations

import contextlib
import subprocess
from pathlib import Path

from distrib._clusters.folder import write_private
from distrib._clusters.shell import quote
from distrib._clusters.tls import Identity

_PATTERN = "tls-*"
_SETTINGS = "DASK_DISTRIBUTED__COMM__"


def _files(folder: Path, job_name: str) -> tuple[Path, Path]:
    """The key and the certificate for one job."""
    return folder / f"tls-{job_name}.key", folder / f"tls-{job_name}.pem"


def shell_lines(folder: Path, job_name: str) -> list[str]:
    """What a worker job does to take its credentials."""
    key, certificate = (quote(str(path)) for path in _files(folder, job_name))
    return [
        "set +x",  # a prologue may have turned tracing on
        f"key=$(cat {key}) && certificate=$(cat {certificate}) || exit 3",
        f"rm -f {key} {certificate}",
        f'export {_SETTINGS}TLS__WORKER__KEY="$key"',
        f'export {_SETTINGS}TLS__WORKER__CERT="$certificate"',
        f'export {_SETTINGS}TLS__CA_FILE="$certificate"',
        f"export {_SETTINGS}REQUIRE_ENCRYPTION=True",
    ]


def remove_all(folder: Path) -> None:
    with contextlib.suppress(OSError):
        for path in folder.glob(_PATTERN):
            path.unlink(missing_ok=True)


class Janitor:
    """Removes the keys in a folder when it is closed, or when this process is killed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # Its input closes when this process ends, however that happens.
        self._process = subprocess.Popen(  # noqa: S603
            ["/bin/sh", "-c", f"read -r _; rm -f {_PATTERN}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=folder,
            start_new_session=True,
        )

    def close(self) -> None:
        remove_all(self._folder)
        self._process.kill()
        self._process.communicate()


class Credentials(Janitor):
    """A key and a certificate that are made for one driver, and copied for each job."""

    def __init__(self, folder: Path) -> None:
        self.identity = Identity.new()
        super().__init__(folder)

    def issue(self, job_name: str) -> None:
        """Lay a job's copy out, unless it is there."""
        key, certificate = _files(self._folder, job_name)
        if key.exists() and certificate.exists():
            return
        write_private(key, self.identity.key)
        write_private(certificate, self.identity.certificate)

    def revoke(self, job_name: str) -> None:
        for path in _files(self._folder, job_name):
            path.unlink(missing_ok=True)
