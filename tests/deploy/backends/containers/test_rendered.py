"""The rendered files, run by podman-compose and by `podman kube play`."""

import base64
import os
import secrets
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest
import yaml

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
    """A prefix of this test's own. Whatever has it in Podman is removed afterwards."""
    require(engine == "podman", "this test needs Podman")
    name = f"t{secrets.token_hex(4)}"
    yield name
    # Podman is slow to remove pods that still run.
    running = call("podman", "pod", "ls", "--quiet", f"--filter=name={name}").split()
    subprocess.run(["podman", "pod", "kill", *running], capture_output=True)
    for kind, listing, force in (
        ("pod", ["--format={{.Name}}"], ["--force", "--time=0"]),
        ("container", ["--all", "--format={{.Names}}"], ["--force", "--time=0"]),
        *((kind, ["--format={{.Name}}"], []) for kind in ("volume", "secret", "network")),
    ):
        ours = [n for n in call("podman", kind, "ls", *listing).split() if n.startswith(name)]
        if ours:
            call("podman", kind, "rm", *force, *ours)


def test_compose_brings_the_fleet_up_unprivileged_and_restarts_a_node(name, base_image, tmp_path):
    require(shutil.which("podman-compose"), "podman-compose is not installed")
    scenario, out = small_scenario(tmp_path, AWKWARD), tmp_path / name
    render(scenario, "compose", out, f"--base-image={base_image}", f"--port={free_port()}")
    call("podman-compose", "up", "--detach", cwd=out)
    comes_to_hold(answer(scenario), out)

    listed = call("podman", "ps", f"--filter=name={name}", "--format={{.Names}} {{.Pid}}")
    pids = {line.split()[0]: int(line.split()[1]) for line in listed.splitlines()}
    assert len(pids) == 7
    for pid in pids.values():
        until(lambda pid=pid: 0 not in psutil.Process(pid).uids())
        assert "CapPrm:\t0000000000000000" in Path(f"/proc/{pid}/status").read_text()

    nfp = next(container for container in pids if "nfp-2" in container)
    subprocess.run(["podman", "exec", "--user=10001", nfp, "sh", "-c", "kill 1"], timeout=180)
    until(lambda: call("podman", "inspect", "--format={{.RestartCount}}", nfp) == "1")
    comes_to_hold(answer(scenario), out)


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
