"""Guarantee 2 for the backhaul: the most that each NFP may be carrying through this mother.

An NFP swaps its whole table at once, and every table keeps that NFP's own limits. It carries only
under a lease, which it gets once its table is counted here.
"""

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass

from broker.envelope import Peer
from fronthaul.model.audit import within
from nodes.mother.entries import AnyEntry, NfpEntry, Table


@dataclass(slots=True, eq=False)
class _Account:
    """Covers whichever table the NFP holds: the last acknowledged, or one that is on its way."""

    peer: Peer
    ceiling_mbps: float
    rates_mbps: dict[str, float]  # the most for each SC
    counted: bool = False
    lease_until_s: float = -math.inf


class Grants:
    """The ceilings of the counted NFPs, and what former members may carry, fit the backhaul."""

    def __init__(self, backhaul_mbps: float, lease_s: float) -> None:
        self._backhaul_mbps, self._lease_s = backhaul_mbps, lease_s
        self._accounts: dict[NfpEntry, _Account] = {}
        self._former: list[_Account] = []  # of NFPs that have left, but whose leases still run

    def add(self, nfp: NfpEntry) -> None:
        """Open an account with the table that the NFP brings. In joining it gave up its lease."""
        self._former = [account for account in self._former if account.peer != nfp.peer]
        self._accounts[nfp] = _Account(nfp.peer, total_mbps(nfp.table), _rates_mbps(nfp.table))

    def remove(self, nfp: NfpEntry, now_s: float) -> None:
        """A mother cannot tell a dead NFP from one that she merely does not hear."""
        self._former = [
            account
            for account in (*self._former, self._accounts.pop(nfp))
            if now_s < account.lease_until_s
        ]

    def on_answer(self, sc: str, snapshot: Container[str]) -> None:
        """An SC that has taken step 1 holds no link to an NFP outside the snapshot."""
        for account in self._former:
            if account.peer.name not in snapshot:
                account.rates_mbps.pop(sc, None)

    def is_counted(self, nfp: NfpEntry) -> bool:
        return self._accounts[nfp].counted

    def count(self, nfp: NfpEntry, now_s: float) -> None:
        """Count the NFP's links, if they fit."""
        account = self._accounts[nfp]
        load_mbps = self._load_mbps((nfp,), now_s)
        account.counted = not account.ceiling_mbps or within(load_mbps, self._backhaul_mbps)

    def renew(self, nfp: NfpEntry, now_s: float) -> bool:
        """Extend the lease of an NFP that is counted. It ends sooner on the NFP's side."""
        account = self._accounts[nfp]
        if account.counted:
            account.lease_until_s = now_s + self._lease_s
        return account.counted

    def clear(
        self, tables: dict[NfpEntry, Table], in_round: Container[AnyEntry], now_s: float
    ) -> list[NfpEntry]:
        """Book as many of these tables as may be sent now: release comes before grant."""
        load_mbps, cleared = self._load_mbps(in_round, now_s), []
        for nfp, table in tables.items():
            account = self._accounts[nfp]
            growth_mbps = max(0.0, total_mbps(table) - account.ceiling_mbps)
            if growth_mbps and not within(load_mbps + growth_mbps, self._backhaul_mbps):
                continue
            load_mbps += growth_mbps
            account.ceiling_mbps += growth_mbps
            for sc, (rate_mbps, _) in table.items():
                account.rates_mbps[sc] = max(rate_mbps, account.rates_mbps.get(sc, 0.0))
            cleared.append(nfp)
        return cleared

    def acknowledged(self, nfp: NfpEntry, table: Table) -> None:
        account = self._accounts[nfp]
        account.ceiling_mbps, account.rates_mbps = total_mbps(table), _rates_mbps(table)

    def _load_mbps(self, also: Container[AnyEntry], now_s: float) -> float:
        members: Iterable[float] = (
            account.ceiling_mbps
            for nfp, account in self._accounts.items()
            if account.counted or nfp in also
        )
        former = (
            min(account.ceiling_mbps, math.fsum(account.rates_mbps.values()))
            for account in self._former
            if now_s < account.lease_until_s
        )
        return math.fsum((*members, *former))


def total_mbps(table: Table) -> float:
    return math.fsum([rate_mbps for rate_mbps, _ in table.values()])


def _rates_mbps(table: Table) -> dict[str, float]:
    return {sc: rate_mbps for sc, (rate_mbps, _) in table.items()}
