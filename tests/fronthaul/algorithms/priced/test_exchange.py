import math

import msgpack
import msgspec
import pytest

from fronthaul.algorithms.priced.exchange import Bid, Quote, bid, is_answer
from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.model.problem import Limits, Link
from fronthaul.radio.links import build_problem
from tests.fronthaul.algorithms.priced.test_negotiation import exchanges_of

ASKED = [
    [Link(0, 0, 90.0, 30.0, 3.0), Link(0, 1, 90.0, 90.0, 1.0)],
    [Link(1, 0, 60.0, 30.0, 2.0)],
]
GUEST = Link(2, 0, 150.0, 50.0, 3.0)
ONE_LINK = Limits(100.0, 1)


def test_an_nfp_with_room_for_all_charges_nothing():
    assert bid(Quote(0.0, 0.0), 0, ASKED, Limits(100.0, 5)) == Bid(0.0, 0.0, (0, 1))


def test_a_scarce_link_costs_more_than_the_best_sc_left_out():
    assert bid(Quote(0.0, 0.0), 0, ASKED, ONE_LINK) == Bid(0.0, 75.0, (0,))


@pytest.mark.parametrize(
    ("quote", "wanted"),
    [
        (Quote(0.0, 0.0, guests=(GUEST,)), (2,)),
        (Quote(0.0, 0.0, tolls=((0, 40.0),)), (1,)),
        (Quote(1000.0, 2.0), (1,)),
        (Quote(0.0, 1.0), ()),
    ],
)
def test_guests_tolls_and_the_backhaul_price_change_whom_it_wants(quote, wanted):
    assert bid(quote, 0, ASKED, ONE_LINK).wanted == wanted


@pytest.mark.parametrize(
    "quote",
    [
        Quote(-1.0, 0.0),
        Quote(0.0, math.nan),
        Quote(math.inf, 0.0),
        Quote(0.0, 0.0, tolls=((7, 1.0),)),
        Quote(0.0, 0.0, tolls=((0, math.nan),)),
        Quote(0.0, 0.0, guests=(GUEST, GUEST)),
        Quote(0.0, 0.0, guests=(ASKED[1][0],)),
        Quote(0.0, 0.0, guests=(Link(2, 1, 30.0, 10.0, 3.0),)),
        Quote(0.0, 0.0, guests=(Link(2, 0, 30.0, math.nan, 3.0),)),
    ],
)
def test_a_senseless_quote_is_refused(quote):
    with pytest.raises(ValueError, match=r"range|guest|toll"):
        bid(quote, 0, ASKED, ONE_LINK)


@pytest.mark.parametrize(
    "answer",
    [
        Bid(-1.0, 0.0, ()),
        Bid(0.0, math.nan, ()),
        Bid(1e300, 0.0, ()),
        Bid(0.0, 0.0, (-1,)),
        Bid(0.0, 0.0, (1, 1)),
    ],
)
def test_a_senseless_bid_is_no_answer(answer):
    assert not is_answer(answer)


@pytest.mark.parametrize("objective", ["rate", "cells"])
def test_real_quotes_and_bids_survive_msgpack(objective):
    exchanges = exchanges_of(build_problem(generate_scenario(300, 30)), objective)
    records = [record for both in exchanges for half in both for record in half.values()]
    assert any(isinstance(record, Quote) and record.guests and record.tolls for record in records)
    for record in records:
        wire = msgpack.packb(msgpack.unpackb(msgspec.msgpack.encode(record)))
        assert msgspec.msgpack.decode(wire, type=type(record)) == record
