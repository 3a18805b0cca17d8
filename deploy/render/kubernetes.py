"""Kubernetes manifests: a Deployment and a Secret for each process, and the broker's Service."""

import base64
import math
import shlex
from pathlib import Path

from broker.envelope import BROKER
from deploy.backends.containers import USER_ID
from deploy.backends.containers.engine import build_arguments
from deploy.render import probe
from deploy.render.blueprint import CONTEXT, Blueprint
from deploy.render.yaml_text import yaml_text
from deploy.spec.processes import Process, safe_name
from nodes.protocol.messages import MOTHER, NFP, PLANNER, SC

FILE = "kubernetes.yaml"
SECRETS_FILE = "secrets.yaml"

_SERVICE = f"skyhaul-{BROKER}"
_MOUNT = "/etc/skyhaul"
_REQUESTS = {
    SC: {"cpu": "10m", "memory": "48Mi"},
    NFP: {"cpu": "20m", "memory": "48Mi"},
    MOTHER: {"cpu": "200m", "memory": "192Mi"},
    BROKER: {"cpu": "200m", "memory": "64Mi"},
    PLANNER: {"cpu": "100m", "memory": "256Mi"},
}
_LIVENESS_PERIOD_S = 30

Manifest = dict[str, object]


def write(blueprint: Blueprint, folder: Path) -> None:
    processes = blueprint.processes
    deployments = [_deployment(blueprint, process) for process in processes]
    (folder / FILE).write_text(yaml_text([_service(blueprint), *deployments]))
    (folder / SECRETS_FILE).touch(mode=0o600)
    (folder / SECRETS_FILE).write_text(yaml_text(_secret(blueprint, each) for each in processes))


def next_steps(blueprint: Blueprint) -> list[str]:
    image = blueprint.image
    build = shlex.join(["docker", *build_arguments(image), CONTEXT])
    return [
        *([f"{build}    # then load it into the cluster"] if image.context else []),
        f"kubectl apply --server-side -f {SECRETS_FILE} -f {FILE}",
        f"kubectl port-forward service/{_SERVICE} {blueprint.broker.port} &",
    ]


def _labels(name: str) -> dict[str, str]:
    return {"app.kubernetes.io/name": "skyhaul", "app.kubernetes.io/instance": _name(name)}


def _name(name: str) -> str:
    return f"skyhaul-{safe_name(name)}"


def _head(version: str, kind: str, name: str) -> Manifest:
    metadata = {"name": _name(name), "labels": _labels(name)}
    return {"apiVersion": version, "kind": kind, "metadata": metadata}


def _service(blueprint: Blueprint) -> Manifest:
    port = blueprint.broker.port
    ports = [{"name": "zeromq", "port": port, "targetPort": port}]
    return _head("v1", "Service", BROKER) | {"spec": {"selector": _labels(BROKER), "ports": ports}}


def _secret(blueprint: Blueprint, process: Process) -> Manifest:
    files = {"key": blueprint.keyring.path(process.id)}
    if process.role == BROKER:
        files["allowed"] = blueprint.keyring.allow_list
    data = {name: base64.b64encode(path.read_bytes()).decode() for name, path in files.items()}
    return _head("v1", "Secret", process.id) | {"type": "Opaque", "data": data}


def _deployment(blueprint: Blueprint, process: Process) -> Manifest:
    labels = _labels(process.id)
    # `optional` is false by default, but Podman 4.3 crashes unless it is given.
    secret = {"secretName": _name(process.id), "defaultMode": 0o440, "optional": False}
    pod = {
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "restartPolicy": "Always",
        "terminationGracePeriodSeconds": 5,
        "securityContext": {"fsGroup": USER_ID, "seccompProfile": {"type": "RuntimeDefault"}},
        "containers": [_container(blueprint, process)],
        "volumes": [{"name": "keys", "secret": secret}],
    }
    return _head("apps/v1", "Deployment", process.id) | {
        "spec": {
            "replicas": 1,
            "strategy": {"type": "Recreate"},  # never two with one id
            "selector": {"matchLabels": labels},
            "template": {
                "metadata": {"labels": labels | {"app.kubernetes.io/component": process.role}},
                "spec": pod,
            },
        }
    }


def _container(blueprint: Blueprint, process: Process) -> Manifest:
    port, command = blueprint.broker.port, blueprint.container_command(process, _SERVICE, _MOUNT)
    container: Manifest = {
        "name": process.role,
        "image": blueprint.image.name,
        "imagePullPolicy": "IfNotPresent",
        "args": [word.replace("$", "$$") for word in command],  # or $(NAME) would be filled in
        "resources": {"requests": _REQUESTS[process.role]},
        "securityContext": {
            "runAsNonRoot": True,
            "runAsUser": USER_ID,
            "runAsGroup": USER_ID,
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
        "volumeMounts": [{"name": "keys", "mountPath": _MOUNT, "readOnly": True}],
        # Not whether the broker answers: while it is away, nodes must live on and keep their links.
        "livenessProbe": _probe("awake", 1)
        | {
            "periodSeconds": _LIVENESS_PERIOD_S,
            "failureThreshold": 3 + math.ceil(blueprint.options.time_limit_s / _LIVENESS_PERIOD_S),
        },
    }
    if process.role == BROKER:
        container["ports"] = [{"name": "zeromq", "containerPort": port}]
        container["readinessProbe"] = {"tcpSocket": {"port": port}, "periodSeconds": 2}
    else:
        container["readinessProbe"] = _probe("connected", port) | {"periodSeconds": 15}
    return container


def _probe(check: str, number: int) -> Manifest:
    command = ["python", "-m", probe.__name__, check, str(number)]
    return {"exec": {"command": command}, "timeoutSeconds": round(2 * probe.WATCH_S)}
