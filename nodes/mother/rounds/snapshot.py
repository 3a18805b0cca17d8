"""The transmitting NFPs as the SCs must know them, and what has changed since any version."""

from collections.abc import Sequence

from msgspec.structs import asdict

from fronthaul.model.scenario import Nfp
from nodes.protocol.messages import PackedNfp, SnapshotDelta


class NfpSnapshot:
    def __init__(self) -> None:
        self.version = self._order_version = 1  # an SC that has none has version 0
        self._records: dict[str, tuple[Nfp, int]] = {}  # each with the version that brought it

    def update(self, nfps: Sequence[Nfp], *, resend_one: bool) -> None:
        """`resend_one` has the effect of a move, even if nothing moved."""
        version, before = self.version + 1, self._records
        self._records = {}
        for place, nfp in enumerate(nfps):
            known = before.get(nfp.id)
            # A new record is a change even if it is equal, so that every move takes one path.
            if known is None or known[0] is not nfp or (resend_one and place == 0):
                known, self.version = (nfp, version), version
            self._records[nfp.id] = known
        if list(self._records) != list(before):
            self.version = self._order_version = version
        elif resend_one:
            self.version = version

    def since(self, base: int) -> SnapshotDelta:
        changed = (nfp for nfp, version in self._records.values() if version > base)
        records = tuple(PackedNfp(**asdict(nfp)) for nfp in changed)
        order = tuple(self._records) if self._order_version > base else None
        return SnapshotDelta(base, self.version, records, order)
