"""Stores in a bucket, against a moto server on loopback."""

import subprocess
import sys
import uuid
from pathlib import Path

import boto3
import numpy as np
import psutil
import pytest
import reference
import zarr
from helpers import cli, finish, listening, spawn, wait_for

import distrib
from distrib._stores.s3 import S3Folder

SECRET = "dummy-secret-never-shown"


@pytest.fixture(scope="module")
def endpoint():
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            (address,) = wait_for(lambda: listening([psutil.Process(server.pid)]))
            yield f"http://127.0.0.1:{address.port}"
        finally:
            server.kill()


@pytest.fixture
def bucket(endpoint, monkeypatch):
    """Credentials and endpoint are explicit, so no metadata service is ever asked."""
    settings = {
        "ACCESS_KEY_ID": "dummy-key",
        "SECRET_ACCESS_KEY": SECRET,
        "REGION": "us-east-1",
        "ENDPOINT_URL": endpoint,
        "EC2_METADATA_DISABLED": "true",
    }
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    s3 = boto3.resource("s3", endpoint_url=endpoint, region_name="us-east-1")
    yield s3.create_bucket(Bucket=uuid.uuid4().hex)
    s3.meta.client.close()


def test_a_job_in_a_bucket(bucket):
    url = f"s3://{bucket.name}/a folder/s.zarr"
    Path("job.toml").write_text(
        f'[[matrix]]\nrecipe = "regular(3, 2)"\nstore = "{url}"\nchunk = 300'
    )
    assert cli("run", "job.toml", "--workers", 1, "--json").json["ok"]
    stored = distrib.open(url)
    np.testing.assert_array_equal(stored[250:350], reference.regular(3, 2)[250:350])
    assert set(stored.row_sums) == {9 - 27j}
    assert zarr.open_group(S3Folder(url).zarr_store(), mode="r")["matrix"][0, 0] == 0
    assert "finished" in cli("info", url).out
    assert distrib.check(f'kron(file("{url}"), sylvester(1))').ok
    assert distrib.check(f"{url}/matrix").orthogonal  # as a plain array
    assert not any(SECRET.encode() in item.get()["Body"].read() for item in bucket.objects.all())


def test_a_killed_build_resumes_and_damage_is_repaired(bucket):
    url, command = (
        f"s3://{bucket.name}/s",
        ("build", "regular(3, 2)", f"s3://{bucket.name}/s", "--chunk", 90),
    )
    process = spawn(*command)
    wait_for(lambda: list(bucket.objects.filter(Prefix="s/matrix/c/")))
    process.kill()
    finish(process, None)
    cli("check", url, status=3)
    assert 0 < cli(*command, "--json").json["shards_kept"] < 25
    shard = bucket.Object("s/matrix/c/1/1")
    for damage in (shard.delete, lambda: shard.put(Body=b""), lambda: shard.put(Body=b"short")):
        damage()
        assert "matrix/c/1/1" in cli("check", url, status=3).err
        assert cli(*command, "--json").json["shards_written"] == 1
    cli("check", url)


def test_nothing_in_a_bucket_is_overwritten(bucket):
    url = f"s3://{bucket.name}"
    bucket.put_object(Key="mine/deep/data", Body=b"precious")
    cli("build", "paley1(3)", f"{url}/mine", "--overwrite", status=2)
    cli("build", "paley1(11)", f"{url}/s", "--chunk", 6)
    cli("build", "paley1(3)", f"{url}/s", status=2)
    cli("build", "paley1(3)", f"{url}/s", "--overwrite")
    keys = {item.key for item in bucket.objects.all()}
    assert keys == {"mine/deep/data", "s/zarr.json", "s/matrix/zarr.json", "s/matrix/c/0/0"}
    with pytest.raises(FileExistsError):  # how the second of two new builds is refused
        S3Folder(f"{url}/s").save("zarr.json", b"", new=True)


def test_bad_urls(bucket):
    assert "no bucket named absent" in cli("build", "paley1(3)", "s3://absent/s", status=2).err
    cli("check", f"s3://{bucket.name}/absent", status=2)
    assert SECRET not in cli("check", f"s3://key:{SECRET}@{bucket.name}/s", status=2).err
