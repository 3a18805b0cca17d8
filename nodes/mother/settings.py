"""All that the mother knows when she starts."""

from dataclasses import dataclass

from fronthaul.algorithms.registry import ALGORITHMS, Decide
from fronthaul.model.problem import Objective
from fronthaul.model.scenario import Radio
from nodes.protocol.timing import Timing


@dataclass(frozen=True, kw_only=True)
class Settings:
    backhaul_mbps: float
    radio: Radio
    measured: bool  # SCs bring measured links, in place of the channel model
    algorithm: str
    decide: Decide  # her own step 3
    objective: Objective = "rate"
    fleet_size: int  # SCs and NFPs to wait for, while more keep coming; 0 if unknown
    timing: Timing

    @property
    def steps(self) -> str:
        """The algorithm whose steps 1 and 2 the nodes take. One unknown to them is central."""
        return self.algorithm if self.algorithm in ALGORITHMS else "cmdms"
