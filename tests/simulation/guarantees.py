"""The checks of guarantees 1 and 2. They read what the nodes hold, not what the mother thinks."""

from msgspec.structs import replace

from fronthaul.algorithms.registry import ALGORITHMS, run_offline
from fronthaul.model.audit import audit_association, name_links
from fronthaul.radio.links import build_problem


class Broken(AssertionError):
    pass


class NeverOverALimit:
    """Guarantee 2. Live links are audited afresh, with the mother's fleet as the interferers."""

    def __init__(self):
        self._audited = None

    def __call__(self, world):
        mother, machines = world.last_mother, world.machines
        if mother is None:
            return
        fleet = [mother.roll.entries[name] for name in mother.grants.ceilings_mbps]
        live = [
            (sc, nfp.me.name, link.rate_mbps)
            for entry in fleet
            if (nfp := machines.get(entry.peer.name)) and nfp.me == entry.peer
            for sc, link in nfp.table.items()
            if sc in machines and nfp.me.name in machines[sc].links_mbps()
        ]
        if live and (live, fleet) != self._audited:
            self._audited = live, fleet
            self._audit(world, live, tuple(entry.join.record for entry in fleet))

    def _audit(self, world, live, nfps):
        granted_mbps = {sc: rate_mbps for sc, _, rate_mbps in live}
        if len(granted_mbps) < len(live):
            raise Broken(f"guarantee 2 at {world.now_s:.4f} s: an SC has two live links")
        now = world.scenario.only({*granted_mbps, *(nfp.id for nfp in nfps)})
        scs = tuple(replace(sc, rate_mbps=granted_mbps[sc.id]) for sc in now.scs)
        now = replace(now, nfps=nfps, scs=scs)
        association = {sc: nfp for sc, nfp, _ in live}
        if violations := audit_association(now, build_problem(now), association):
            raise Broken(f"guarantee 2 at {world.now_s:.4f} s: {violations}")


def offline_answer(world):
    alive = world.scenario.only(world.reachable())
    alive = replace(
        alive,
        scs=tuple(world.machines[sc.id].record for sc in alive.scs),
        nfps=tuple(world.machines[nfp.id].record for nfp in alive.nfps),
    )
    decision = run_offline(ALGORITHMS[world.algorithm], build_problem(alive), world.objective)
    return name_links(alive, decision.links)


def check_same_answer(world):
    """Guarantee 1, at both ends of every link."""
    expected = offline_answer(world)
    if world.held() != expected:
        raise Broken(f"guarantee 1: the SCs hold {world.held()}, not {expected}")
    for nfp in world.scenario.only(world.reachable()).nfps:
        table = set(world.machines[nfp.id].table)
        if table != {sc for sc, served_by in expected.items() if served_by == nfp.id}:
            raise Broken(f"guarantee 1: {nfp.id} holds {table}, against {expected}")
