"""PostgreSQL and SeaweedFS on loopback, for one test."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import boto3
import pytest
from support import free_port, serving

PROGRAMS = "initdb", "pg_ctl", "weed"
PASSWORD = "hunter2-of-the-db"
S3_KEYS = {"AWS_ACCESS_KEY_ID": "team", "AWS_SECRET_ACCESS_KEY": "hunter2-of-s3"}

missing = [name for name in PROGRAMS if not shutil.which(name)]
needs_servers = pytest.mark.skipif(
    bool(missing),
    reason=f"needs {', '.join(missing)}: install postgresql and seaweedfs from conda-forge",
)


@contextmanager
def postgresql():
    """Yield the address of a database. PostgreSQL refuses to run as root."""
    user = "nobody" if os.geteuid() == 0 else None
    port = free_port()
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(*command):
            subprocess.run([*command, "--pgdata", "data"], cwd=folder, user=user, check=True)

        run("initdb", "--username=team", "--pwfile=password", "--auth=scram-sha-256", "--no-sync")
        options = f"-h 127.0.0.1 -p {port} -k '' -F"
        run("pg_ctl", "start", "--wait", "--log=log", "--options", options)
        try:
            yield f"postgresql://team:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")


@contextmanager
def s3(folder, bucket):
    """Yield the variables by which a client finds a store that has this bucket."""
    folder.mkdir()
    ports = {
        f"-{part}.port{kind}": free_port()
        for part in ("master", "volume", "filer", "s3")
        for kind in ("", ".grpc")
    }
    url = f"http://127.0.0.1:{ports['-s3.port']}"
    options = [f"{name}={port}" for name, port in ports.items()]
    options += ["-s3.port.iceberg=0", "-volume.preStopSeconds=0", "-master.telemetry=false"]
    options += ["-master.volumeSizeLimitMB=64", "-volume.max=32", "-ip.bind=127.0.0.1"]
    command = "weed", "server", "-s3", "-ip", "127.0.0.1", f"-dir={folder}", *options
    with serving(*command, ready_url=f"{url}/healthz", **S3_KEYS):
        keys = {name.lower(): value for name, value in S3_KEYS.items()}
        boto3.client("s3", "us-east-1", endpoint_url=url, **keys).create_bucket(Bucket=bucket)
        yield S3_KEYS | {
            "AWS_ENDPOINT_URL": url,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
