"""Guarantee 2: the order in which NFPs may be given their commits."""

import math
from collections.abc import Mapping

from fronthaul.model.problem import SLACK


class Grants:
    """Each NFP swaps its whole table at once, and every table keeps that NFP's own limits.

    What is left to guard is what NFPs share: the backhaul, and the channel.
    """

    def __init__(self, backhaul_mbps: float) -> None:
        self._backhaul_mbps = backhaul_mbps
        # The fleet: the NFPs whose traffic the mother carries, and the most that each may carry,
        # whichever of the commits sent to it have arrived. The sum is within the backhaul.
        self.ceilings_mbps: dict[str, float] = {}

    def waves(self, rates_mbps: Mapping[str, float]) -> list[list[str]]:
        """Groups of NFPs. Each is committed once the one before has acknowledged."""
        ceilings = self.ceilings_mbps
        fleet = [nfp for nfp in rates_mbps if nfp in ceilings]
        # A newcomer interferes, so it enters once the others hold links that allow for it.
        newcomers = [nfp for nfp in rates_mbps if nfp not in ceilings]
        worst_mbps = math.fsum(max(ceilings[nfp], rates_mbps[nfp]) for nfp in fleet)
        if worst_mbps <= self._backhaul_mbps * SLACK:
            waves = [fleet, newcomers]
        else:  # release before granting
            releasing = [nfp for nfp in fleet if rates_mbps[nfp] <= ceilings[nfp]]
            growing = [nfp for nfp in fleet if rates_mbps[nfp] > ceilings[nfp]]
            waves = [releasing, growing, newcomers]
        return [wave for wave in waves if wave]

    def sent(self, nfp: str, rate_mbps: float) -> None:
        if nfp in self.ceilings_mbps:
            self.ceilings_mbps[nfp] = max(self.ceilings_mbps[nfp], rate_mbps)

    def acknowledged(self, nfp: str, rate_mbps: float) -> None:
        self.ceilings_mbps[nfp] = rate_mbps

    def remove(self, nfp: str) -> None:
        self.ceilings_mbps.pop(nfp, None)
