"""Stores in a bucket, against a moto server on loopback."""

import contextlib
import re
import subprocess
import sys
import threading
import uuid
from pathlib import Path

import boto3
import numpy as np
import psutil
import pytest
import reference
import s3_proxy
import zarr
from helpers import cli, finish, listening, spawn, wait_for

import distrib
from distrib._stores import s3
from distrib._stores.layout import legend_of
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
    service = boto3.resource("s3", endpoint_url=endpoint, region_name="us-east-1")
    yield service.create_bucket(Bucket=uuid.uuid4().hex)
    service.meta.client.close()


def test_a_job_in_a_bucket(bucket):
    url = f"s3://{bucket.name}/a folder/s.zarr"
    Path("job.toml").write_text(
        f'[[matrix]]\nrecipe = "regular(3, 2)"\nstore = "{url}"\nchunk = 300'
    )
    assert cli("run", "job.toml", "--workers", 1, "--json").json["ok"]
    stored = distrib.open(url)
    np.testing.assert_array_equal(stored[250:350], reference.regular(3, 2)[250:350])
    assert set(stored.row_sums) == {9 - 27j}
    stock = zarr.storage.ObjectStore(S3Folder(url)._cached_store, read_only=True)
    assert zarr.open_group(stock, mode="r")["matrix"][0, 0] == 0
    assert "finished" in cli("info", url).out
    assert distrib.check(f'kron(file("{url}"), sylvester(1))').ok
    assert distrib.check(f"{url}/matrix").orthogonal  # as a plain array
    assert not any(SECRET.encode() in item.get()["Body"].read() for item in bucket.objects.all())


def test_shared_chunks_in_a_bucket(bucket):
    url = f"s3://{bucket.name}/s"
    distrib.build("regular(3, 2)", url, chunk=81)
    assert cli("info", url, "--json").json["format_version"] == 2
    report = distrib.check(url, exact=True)
    assert (report.ok, report.notes) == (True, ())
    np.testing.assert_array_equal(distrib.open(url)[250:350], reference.regular(3, 2)[250:350])
    assert cli("build", "regular(3, 2)", url, "--json").json["shards_written"] == 0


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


@pytest.mark.parametrize("key", ["x//y", "x/../y", "./x", "x/.", "x\ty"])
def test_keys_that_s3_does_not_resolve(bucket, key):
    for command in [("check",), ("build", "paley1(3)")]:
        assert "in its key" in cli(*command, f"s3://{bucket.name}/{key}", status=2).err


def test_other_schemes_get_no_advice_about_keys():
    message = cli("check", "https://me:password@localhost/h.txt", status=2).err
    assert "https:// is not supported" in message
    assert "password" not in message
    assert "ACCESS_KEY" not in message


def test_keys_that_only_mark_folders_cost_no_shard(bucket):
    url = f"s3://{bucket.name}/s"
    cli("build", "regular(3, 1)", url, "--chunk", 30)
    cli("check", url)
    for marker in ("", "matrix/", "matrix/c/", "matrix/c/0/", "matrix/c/1/", "matrix/c/2/"):
        bucket.put_object(Key=f"s/{marker}", Body=b"")
    info = cli("info", url, "--json").json
    assert (info["shards_present"], info["report"]["ok"]) == (9, True)
    bucket.Object("s/matrix/c/1/1").delete()
    assert cli("build", "regular(3, 1)", url, "--json").json["shards_written"] == 1
    np.testing.assert_array_equal(distrib.open(url), reference.regular(3, 1))
    cli("build", "paley1(3)", url, "--overwrite")
    cli("check", url)


def test_a_profile_supplies_the_keys_and_the_endpoint(bucket, endpoint, monkeypatch):
    Path("AWS_SHARED_CREDENTIALS_FILE").write_text(
        f"[lab]\naws_access_key_id = dummy-key\naws_secret_access_key = {SECRET}\n"
    )
    Path("AWS_CONFIG_FILE").write_text(f"[profile lab]\nendpoint_url = {endpoint}\n")
    for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "ENDPOINT_URL"):
        monkeypatch.delenv(f"AWS_{name}")
    monkeypatch.setenv("AWS_PROFILE", "lab")
    settings = s3._from_profile()  # so that nothing but the test's own server can be asked
    assert (settings["endpoint"], settings["credential_provider"]()["access_key_id"]) == (
        endpoint,
        "dummy-key",
    )
    assert distrib.check(distrib.build("paley1(3)", f"s3://{bucket.name}/s")).ok
    monkeypatch.setenv("AWS_PROFILE", "absent")
    assert "absent" in cli("check", f"s3://{bucket.name}/s", status=2).err


def test_a_public_bucket_needs_no_keys(bucket, monkeypatch):
    cli("build", "paley1(3)", url := f"s3://{bucket.name}/s")
    monkeypatch.setenv("AWS_SKIP_SIGNATURE", "true")
    for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY"):
        monkeypatch.delenv(f"AWS_{name}")
    assert "AWS_SKIP_SIGNATURE" in cli("check", url, status=2).err  # it is not public yet
    for item in bucket.objects.all():
        item.Acl().put(ACL="public-read")
    np.testing.assert_array_equal(distrib.open(url), reference.paley1(3))


@pytest.fixture
def proxy(bucket, endpoint, monkeypatch):
    with contextlib.closing(s3_proxy.Proxy(endpoint)) as running:
        monkeypatch.setenv("AWS_ENDPOINT_URL", running.endpoint)
        yield running


@pytest.mark.parametrize("fault", s3_proxy.FAULTS)
def test_every_request_may_fail_once(bucket, proxy, fault):
    """Among them are the conditional PUTs, which meet their own objects if the answer is lost."""
    url = f"s3://{bucket.name}/s"
    proxy.fault = lambda request: fault if proxy.requests.count(request) == 1 else None
    cli("build", "regular(3, 1)", url, "--chunk", 45)
    assert cli("check", url, "--json").json["ok"]
    assert distrib.check(f"{url}/matrix").orthogonal  # through Zarr
    np.testing.assert_array_equal(distrib.open(url), reference.regular(3, 1))


def test_a_service_without_bulk_delete(bucket, proxy):
    url = f"s3://{bucket.name}/s"
    proxy.fault = lambda request: s3_proxy.LACKING if "?delete" in request else None
    cli("build", "paley1(11)", url, "--chunk", 6)
    cli("build", "paley1(3)", url, "--overwrite")
    cli("check", url)
    assert distrib.open(url).report["ok"]
    keys = [item.key for item in bucket.objects.all()]
    assert [key for key in keys if "lease" in key or "matrix/c" in key] == ["s/matrix/c/0/0"]


@pytest.mark.parametrize(
    ("lacking", "named"), [("If-None-Match", "conditional PUT"), ("list-type", "not implement")]
)
def test_a_missing_feature_is_named_at_once(bucket, proxy, lacking, named):
    proxy.fault = lambda request: s3_proxy.LACKING if lacking in request else None
    done = cli("build", "paley1(3)", f"s3://{bucket.name}/s", status=None)
    assert done.status in (2, 3)
    assert named in done.err
    assert sum(lacking in request for request in proxy.requests) <= 3  # obstore's own tries
    assert not list(bucket.objects.all())


def test_a_check_without_conditional_put_says_why_it_saves_nothing(bucket, proxy):
    url = f"s3://{bucket.name}/s"
    cli("build", "paley1(3)", url)
    proxy.fault = lambda request: s3_proxy.LACKING if "If-None-Match" in request else None
    assert "conditional PUT" in cli("check", url).err


def test_an_outage_of_many_requests_is_waited_out(bucket, proxy):
    url = f"s3://{bucket.name}/s"
    proxy.fault = lambda _: "busy" if 12 < len(proxy.requests) < 25 else None
    assert distrib.check(distrib.build("regular(3, 1)", url, chunk=45)).ok


@pytest.mark.parametrize("failing", ["", "PUT /[^/]*/s/matrix/c"], ids=["all", "shards"])
def test_an_endless_outage_is_given_up(bucket, proxy, monkeypatch, failing):
    monkeypatch.setenv("DISTRIB_TIMEOUT_S3", "1")
    proxy.fault = lambda request: "busy" if re.match(failing, request) else None
    command = "build", "paley1(3)", f"s3://{bucket.name}/s"
    assert "S3 keeps failing" in cli(*command, status=3).err
    proxy.fault = lambda _: None
    cli(*command)


def test_a_server_that_never_answers_is_named_and_given_up(bucket, proxy, monkeypatch):
    def hang(request):
        if "/matrix/c/" in request or unanswered:
            unanswered.append(request)
            over.wait()

    unanswered, over = [], threading.Event()
    monkeypatch.setenv("DISTRIB_TIMEOUT_S3", "8")
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "3")
    proxy.fault = hang
    try:
        done = finish(spawn("build", "paley1(3)", f"s3://{bucket.name}/s", "--workers", 1), 3)
    finally:
        over.set()
    assert "which wait for S3 to answer" in done.err
    assert "S3 keeps failing" in done.err
    assert sum("/matrix/c/" in request for request in unanswered) <= 2
    assert not any("delimiter" in request for request in unanswered)  # a second look at the store


@pytest.mark.parametrize("tile", [2048, 100, 160])
def test_a_check_makes_few_requests_for_each_shard(bucket, proxy, monkeypatch, tile):
    """Shards hold 16 chunks. They are smaller than a tile, larger, and no divisor of one."""
    monkeypatch.setattr("distrib._stores.shards.TILE", tile)
    url = f"s3://{bucket.name}/s"
    shards = cli("build", "regular(3, 2)", url, "--chunk", 32, "--json").json["shards_written"]
    proxy.requests.clear()
    assert cli("check", url, "--json").json["row_sums"] == [{"re": 9, "im": -27, "count": 810}]
    assert len(proxy.requests) <= 8 * shards


def test_the_exact_check_takes_tiles_shard_by_shard(bucket, monkeypatch):
    monkeypatch.setattr("distrib._stores.shards.TILE", 20)
    monkeypatch.setattr("distrib._stores.layout.Layout.choose", classmethod(two_by_two))
    sound = reference.regular(3, 1)
    assert distrib.check(distrib.build(sound, f"s3://{bucket.name}/s"), exact=True).orthogonal
    sound[80, 50] *= -1
    wrong = distrib.build(sound, f"s3://{bucket.name}/wrong")
    assert 80 in distrib.check(wrong, exact=True).witness.rows


def two_by_two(cls, order, alphabet, chunk=None):
    return cls(order, 18, 36, legend_of(alphabet))


def test_reading_many_seals_is_announced_and_gives_the_digest_of_a_disk(bucket, monkeypatch):
    monkeypatch.setattr("distrib._stores.results._MANY_SHARDS", 20)
    url = f"s3://{bucket.name}/s"
    there, here = (distrib.build("regular(3, 2)", x, chunk=90)._term.node for x in (url, "s"))
    assert there.digest() == here.digest()
    assert "Reading the seals" in cli("check", url).err
