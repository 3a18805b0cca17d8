"""The rendered files, run by Compose under each engine, and by `podman kube play`."""

import base64
import os
import re
import secrets
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest
import yaml

from deploy.render.compose import REMOVE_NETWORKS
from tests.deploy.backends.containers.rig import (
    AWKWARD,
    answer,
    call,
    comes_to_hold,
    free_port,
    render,
    require,
    small_scenario,
    until,
)


@pytest.fixture
def name(engine, image):
    """A prefix of this test's own. Whatever has it in the engine is removed afterwards."""
    name = f"t{secrets.token_hex(4)}"
    yield name
    removals = {"container": ["--force"], "network": []}
    if engine == "podman":
        # Podman is slow to remove pods that still run.
        running = call("podman", "pod", "ls", "--quiet", f"--filter=name={name}").split()
        subprocess.run(["podman", "pod", "kill", *running], capture_output=True)
        now = ["--force", "--time=0"]
        removals = {"pod": now, "container": now, "volume": [], "secret": [], "network": []}
    for kind, force in removals.items():
        if ours := listed(engine, kind, name):
            call(engine, kind, "rm", *force, *ours)


def listed(engine, kind, prefix):
    flags = ["--all", "--format={{.Names}}"] if kind == "container" else ["--format={{.Name}}"]
    return [name for name in call(engine, kind, "ls", *flags).split() if name.startswith(prefix)]


def compose_command(engine):
    if engine == "docker" and subprocess.run(["docker", "compose", "version"]).returncode == 0:
        return ["docker", "compose"]
    require(shutil.which(f"{engine}-compose"), f"{engine}-compose is not installed")
    return [f"{engine}-compose"]


def test_compose_brings_the_fleet_up_unprivileged_restarts_a_node_and_leaves_nothing(
    engine, name, base_image, tmp_path
):
    compose = compose_command(engine)
    scenario, out = small_scenario(tmp_path, AWKWARD), tmp_path / name
    flags = ("--standby", f"--base-image={base_image}", f"--port={free_port()}")
    render(scenario, "compose", out, *flags)
    call(*compose, "up", "--detach", cwd=out)
    comes_to_hold(answer(scenario), out)

    containers = listed(engine, "container", name)
    pids = map(int, call(engine, "inspect", "--format={{.State.Pid}}", *containers).split())
    pids = dict(zip(containers, pids, strict=True))
    assert len(pids) == 9
    for pid in pids.values():
        until(lambda pid=pid: 0 not in psutil.Process(pid).uids())
        assert "CapPrm:\t0000000000000000" in Path(f"/proc/{pid}/status").read_text()

    nfp = next(container for container in pids if "nfp-2" in container)
    subprocess.run([engine, "exec", "--user=10001", nfp, "sh", "-c", "kill 1"], timeout=180)
    until(lambda: call(engine, "inspect", "--format={{.RestartCount}}", nfp) == "1")
    comes_to_hold(answer(scenario), out)

    first = [each for each in pids if re.search(r"(mother|broker)[-_]1$", each)]
    assert len(first) == 2
    call(engine, "kill", *first, nfp)
    call(engine, "stop", "--time=0", nfp)  # or Podman would restart it
    comes_to_hold(answer(scenario, without="nfp-2"), out)

    call(*compose, "down", cwd=out)
    if engine == "podman":
        call(*REMOVE_NETWORKS.split(), f"--filter=label=io.podman.compose.project={name}")
    assert listed(engine, "container", name) == listed(engine, "network", name) == []


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["podman"], indirect=True)
def test_the_manifests_run_under_kube_play_and_pass_their_probes(name, image, tmp_path):
    require(os.geteuid() == 0, "only root reaches a pod at its own address")
    scenario, out = small_scenario(tmp_path), tmp_path / "fleet"
    render(scenario, "kubernetes", out, f"--image={image}")
    keys, (_, broker, *others) = (
        list(yaml.safe_load_all((out / file).read_text().replace("skyhaul-", f"{name}-")))
        for file in ("secrets.yaml", "kubernetes.yaml")
    )

    def play(documents, *flags):
        text = yaml.safe_dump_all(documents)
        call("podman", "kube", "play", "--start=false", *flags, "-", input=text)

    call("podman", "network", "create", "--internal", name)
    play(keys, f"--network={name}")
    play([broker], f"--network={name}:alias={name}-broker")  # Podman has no Services
    play(others, f"--network={name}")
    for secret in keys:  # Podman 4.3 mounts a Secret without decoding it
        volume = secret["metadata"]["name"]
        folder = Path(call("podman", "volume", "inspect", "--format={{.Mountpoint}}", volume))
        for file, content in secret["data"].items():
            (folder / file).write_bytes(base64.b64decode(content))
    pods = call("podman", "pod", "ls", f"--filter=name={name}", "--format={{.Name}}").split()
    call("podman", "pod", "start", *sorted(pods))
    running = call("podman", "ps", f"--filter=name={name}", "--format={{.Names}}").split()

    def container(role):
        return next(each for each in running if each.endswith(f"-{role}"))

    address = "--format={{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}"
    host = call("podman", "inspect", address, container("broker"))
    comes_to_hold(answer(scenario), out, f"--broker={host}:5555")

    [mother] = others[1]["spec"]["template"]["spec"]["containers"]
    for probe in ("livenessProbe", "readinessProbe"):
        call("podman", "exec", container("mother"), *mother[probe]["exec"]["command"])
