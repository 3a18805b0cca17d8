"""One random scenario and fault schedule, from start to verdict."""

import random

from broker.envelope import BROKER
from fronthaul.algorithms.registry import ALGORITHMS
from fronthaul.model.scenario import RATES_MBPS, MeasuredLink, Nfp, Sc, Scenario
from nodes.protocol.control_messages import Move, SetDemand
from nodes.protocol.messages import MOTHER
from tests.simulation.guarantees import Broken, NeverOverALimit, check_same_answer
from tests.simulation.world import Weather, World

STORM_S = 4.0


def random_scenario(rng):
    """Small and crowded, with ties, and often short of backhaul."""

    def metres():
        return rng.choice([0.0, 900.0, round(rng.uniform(0, 2000)), round(rng.uniform(0, 2000))])

    scs = tuple(
        Sc(id=f"sc-{n}", x_m=metres(), y_m=metres(), rate_mbps=rng.choice(RATES_MBPS))
        for n in rng.sample(range(20), rng.randint(2, 8))  # so that rank and name disagree
    )
    nfps = tuple(
        Nfp(
            id=f"nfp-{n}",
            x_m=metres(),
            y_m=metres(),
            bandwidth_mhz=rng.choice([60, 150, 400]),
            max_links=rng.randint(1, 5),
        )
        for n in rng.sample(range(20), rng.randint(1, 4))
    )
    links = None
    if rng.random() < 0.3:
        links = tuple(
            MeasuredLink(sc=sc.id, nfp=nfp.id, sinr_db=rng.choice([-8, 0, 5, 12]), rate_mbps=rate)
            for sc in scs
            for nfp in nfps
            if rng.random() < 0.7
            for rate in [rng.choice([None, None, 45.0])]
        )
    backhaul_mbps = rng.choice([0, 0.3, 0.3, 0.5, 0.5, 2]) * sum(sc.rate_mbps for sc in scs)
    return Scenario(backhaul_mbps=backhaul_mbps, nfps=nfps, scs=scs, links=links)


def random_world(seed, algorithm=None):
    rng = random.Random(seed)
    algorithm = algorithm or rng.choice(["mdm2s", "mdm2s", "priced", *ALGORITHMS])
    objective = rng.choice(ALGORITHMS[algorithm].objectives)
    return World(random_scenario(rng), rng.random(), algorithm, objective, NeverOverALimit())


def run_schedule(seed, algorithm=None):
    """Raises `Broken`, with the command that replays it."""
    world = random_world(seed, algorithm)
    try:
        _storm(world)
        _calm(world)
    except Exception as error:
        option = f" --algorithm {algorithm}" if algorithm else ""
        replay = f"python -m tests.simulation --first {seed} --count 1{option}"
        raise Broken(f"seed {seed}: {error}\nreplay: {replay}") from error
    return world


def _storm(world):
    rng = world.random
    world.weather = Weather(
        delay_s=rng.choice([0.002, 0.03, 0.1]),
        loss=rng.choice([0, 0.05, 0.3]),
        duplication=rng.choice([0, 0.2]),
        straggling=rng.choice([0, 0.02, 0.1]),
    )
    world.start_all(within_s=rng.choice([0, 0.5]))
    at_s = 0.3
    while (at_s := at_s + rng.choice([0.01, 0.2, 0.8]) * rng.random()) < STORM_S:
        world.at(at_s, _strike, world)
    world.run(STORM_S)


def _strike(world):
    rng, scenario = world.random, world.scenario
    sc, nfp = rng.choice(scenario.scs).id, rng.choice(scenario.nfps).id
    name = rng.choice([sc, sc, nfp, nfp, nfp, MOTHER])
    later_s = world.now_s + rng.choice([0.05, 1.5, 2.5]) * rng.random()
    lasting = name != MOTHER and rng.random() < 0.2
    match rng.choice(["kill", "restart", "pause", "cut", "demand", "demand", "move", "rounds"]):
        case "kill":
            world.kill(name)
            if not lasting:
                world.at(later_s, world.start, name)
        case "restart":
            world.start(name)
        case "pause":
            world.pause(name)
            if not lasting:
                world.at(later_s, world.resume, name)
        case "cut":
            group = rng.choice([{name}, {name}, {sc, nfp}, {BROKER}])
            world.cut |= group
            if not lasting or BROKER in group:
                world.at(later_s, world.cut.difference_update, group)
        case "demand":
            world.command(sc, SetDemand(0, rng.choice([0, *RATES_MBPS])))
        case "move":
            world.command(nfp, Move(0, rng.uniform(0, 2000), rng.uniform(0, 2000)))
        case "rounds":
            world.ask_for_rounds(rng.randint(1, 5))


def _calm(world):
    world.weather = Weather()
    world.run(2.6)  # until the last straggler has landed and the last fault is undone
    if not world.run(10, until=world.is_settled):
        raise Broken("guarantee 1: the fleet did not settle")
    check_same_answer(world)
