"""The scripts of the page "On a cluster", with the toy notebook for a chapter and loopback for the network."""

import http.client
import json
import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import pytest

STAND_INS = {"hostname": "echo 127.0.0.1", "srun": 'exec "$@"'}


@pytest.fixture
def scripts(root):
    found = re.findall(r"```sh\n(.*?)```", (root / "book/cluster.md").read_text("utf-8"), re.DOTALL)
    local, slurm = (script.replace("dvclib run eddd", "dvclib run toy.ipynb") for script in found)
    return {"local": local, "slurm": slurm}


def start(desk, script):
    programs = desk.folder / ".venv/bin"
    if not programs.exists():
        programs.mkdir(parents=True)
        (programs / "activate").touch()
        for name, line in STAND_INS.items():
            (programs / name).write_text(f"#!/bin/sh\n{line}\n")
            (programs / name).chmod(0o755)
    path = os.pathsep.join([str(programs), str(Path(sys.executable).parent), os.environ["PATH"]])
    return desk.start(["bash", "-c", script], PATH=path, DVCLIB_CACHE=str(desk.folder / f"cache{len(desk.processes)}"))


def listening(process):
    """The sockets of a script's programs. Where its folder's name is long, a notebook's kernel has some too."""
    children = psutil.Process(process.pid).children(recursive=True)
    sockets = [found for child in children for found in child.net_connections("tcp")]
    return {found.laddr for found in sockets if found.status == psutil.CONN_LISTEN}


def serves_a_page(port):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return direct.open(f"http://127.0.0.1:{port}/health", timeout=2).status == 200
    except (OSError, http.client.HTTPException):
        return False


def test_the_local_recipe_listens_on_loopback_alone_and_cleans_up(desk, scripts, undisturbed):
    job = start(desk, scripts["local"])
    desk.held()
    sockets = listening(job)
    assert {found.ip for found in sockets} == {"127.0.0.1"}
    assert any(serves_a_page(found.port) for found in sockets)  # so the next test's check can fail
    desk.release()
    assert desk.table(job, "_build/run") == undisturbed
    assert not (desk.folder / "scheduler.json").exists()


def test_two_slurm_jobs_on_one_node_stay_apart_and_need_their_keys(desk, scripts, undisturbed):
    jobs = [start(desk, scripts["slurm"].replace("--out results", f"--out {out}")) for out in ("one", "two")]
    desk.wait(lambda: len({process for realisation, process in desk.started() if realisation >= 4}) == 2)
    sockets = listening(jobs[0])
    assert {found.ip for found in sockets} == {"127.0.0.1"}
    assert not any(serves_a_page(found.port) for found in sockets)

    own, other = desk.folder.glob(".dask-*")
    assert own.stat().st_mode & 0o777 == 0o700
    address = json.loads((own / "scheduler.json").read_bytes())["address"]

    def connect(address, **variables):
        code = f"from dvclib.lab.sweeps._cluster import threads; print(threads({address!r}))"
        return subprocess.run([sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True)

    assert connect(address, DASK_CONFIG=str(own / "dask.yaml")).stdout == "[1]\n"
    # This client trusts the scheduler, so it is the scheduler that must turn it away.
    trusting = {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": str(own / "cert.pem")}
    with_other_key = connect(address, DASK_CONFIG=str(other / "dask.yaml"), **trusting)
    for refused in (with_other_key, connect(address), connect(address.replace("tls:", "tcp:"))):
        assert "ValueError: no dask scheduler answers" in refused.stderr

    desk.release()
    assert [desk.table(job, out) for job, out in zip(jobs, ("one", "two"), strict=True)] == [undisturbed] * 2
    assert not list(desk.folder.glob(".dask-*"))
