import random

import pytest
from hypothesis import given, settings
from msgspec.structs import replace

from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.model.scenario import Nfp, Radio, Sc
from fronthaul.radio import receiver as module
from fronthaul.radio.links import build_problem, links_of_sc
from fronthaul.radio.receiver import Receiver
from tests.strategies import radio_scenarios


def receiver_of(sc, nfps, radio):
    receiver = Receiver(sc, radio, None)
    receiver.update(nfps, [nfp.id for nfp in nfps])
    return receiver


@settings(max_examples=50)
@given(radio_scenarios())
def test_it_gives_the_planners_links_with_any_radio(scenario):
    for sc, reach in zip(scenario.scs, build_problem(scenario).reach, strict=True):
        links = receiver_of(sc, scenario.nfps, scenario.radio).links(sc)
        assert links == tuple(replace(link, sc=0) for link in reach)


@pytest.mark.parametrize(
    "radio",
    [
        Radio(),
        Radio(sinr_min_db=-300),
        Radio(noise_dbm=-300, sinr_min_db=200),
        Radio(noise_dbm=-60),
    ],
    ids=["default", "no floor", "no noise", "noisy"],
)
def test_it_keeps_up_as_nfps_move_leave_return_and_change_channel(radio):
    scenario, rng = generate_scenario(30, 12), random.Random(1)
    sc, records = scenario.scs[0], {nfp.id: nfp for nfp in scenario.nfps}
    receiver, order = receiver_of(sc, scenario.nfps, radio), list(records)
    for _ in range(400):
        name, before = rng.choice(list(records)), order
        east_m, north_m = (rng.uniform(-1, 1) * rng.choice([50, 3000]) for _ in range(2))
        records[name] = replace(
            records[name], x_m=sc.x_m + east_m, y_m=sc.y_m + north_m, channel=rng.choice([0, 0, 5])
        )
        if name not in order or rng.random() < 0.2:
            order = [one for one in records if (one in order) != (one == name)]
        receiver.update([records[name]] * (name in order), None if order is before else order)
        assert receiver.links(sc) == links_of_sc(sc, [records[one] for one in order], radio, None)


def test_only_a_sinr_on_the_edge_of_rounding_is_left_to_numpy(monkeypatch):
    sc, radio = Sc(id="sc", x_m=0, y_m=0, rate_mbps=30), Radio(noise_dbm=-60)

    def nfps(power_w):
        return [Nfp(id="nfp", x_m=200, y_m=0, power_w=power_w, bandwidth_mhz=1, max_links=1)]

    low_w, high_w = 5.0, 5.001
    usual = links_of_sc(sc, nfps(low_w), radio, None)
    for _ in range(60):
        middle_w = (low_w + high_w) / 2
        if links_of_sc(sc, nfps(middle_w), radio, None) == usual:
            low_w = middle_w
        else:
            high_w = middle_w
    monkeypatch.setattr(module, "links_of_sc", lambda *_: "numpy")
    answers = [receiver_of(sc, nfps(w), radio).links(sc) for w in (5.0, low_w, high_w)]
    assert answers == [usual, "numpy", "numpy"]
