"""What every format is written from."""

from msgspec import Struct

from broker.address import Address
from broker.envelope import BROKER
from deploy.backends.containers.image import Image
from deploy.spec.keyring import Keyring
from deploy.spec.processes import Options, Process

CONTEXT = "image"  # the folder that the image is built from


class Blueprint(Struct, frozen=True):
    processes: tuple[Process, ...]
    options: Options
    keyring: Keyring
    broker: Address  # as a controller reaches it
    image: Image

    def container_command(self, process: Process, broker_host: str, secrets: str) -> list[str]:
        """What follows `python -m`, where the folder `secrets` holds `key` and `allowed`."""
        command = [process.module, *process.args, f"--key={secrets}/key"]
        if process.role == BROKER:
            return [*command, f"--allow={secrets}/allowed", f"--listen=0.0.0.0:{self.broker.port}"]
        return [*command, f"--broker={broker_host}:{self.broker.port}"]
