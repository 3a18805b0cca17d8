"""Hypothesis strategies for small scenarios, rich in ties and tight limits."""

from hypothesis import strategies as st
from msgspec.structs import replace

from fronthaul.model.scenario import MeasuredLink, Nfp, Radio, Sc, Scenario

RATES = st.sampled_from([30.0, 60.0, 90.0, 120.0, 150.0]) | st.floats(0.5, 200)
METRES = st.sampled_from([0.0, 500.0, 1500.0]) | st.floats(0, 3000)


@st.composite
def scenarios(draw, max_scs=7, max_nfps=3):
    """Modelled or measured, with unequal NFPs; measured rates may differ by link."""
    scs = tuple(
        Sc(id=f"sc-{n}", x_m=draw(METRES), y_m=draw(METRES), rate_mbps=draw(RATES))
        for n in range(draw(st.integers(1, max_scs)))
    )
    nfps = tuple(
        Nfp(
            id=f"nfp-{n}",
            x_m=draw(METRES),
            y_m=draw(METRES),
            height_m=draw(st.sampled_from([100.0, 300.0, 600.0])),
            power_w=draw(st.sampled_from([1.0, 5.0])),
            bandwidth_mhz=draw(st.sampled_from([0.0, 50.0, 100.0, 400.0]) | st.floats(1, 400)),
            max_links=draw(st.integers(0, max_scs)),
        )
        for n in range(draw(st.integers(1, max_nfps)))
    )
    links = None
    if draw(st.booleans()):
        links = tuple(draw(_link(sc, nfp)) for sc in scs for nfp in nfps if draw(st.integers(0, 3)))
    backhaul = draw(st.sampled_from([0.0, 90.0, 240.0, 5000.0]) | st.floats(1, 800))
    return Scenario(backhaul_mbps=backhaul, nfps=nfps, scs=scs, links=links)


@st.composite
def radio_scenarios(draw, max_scs=7, max_nfps=4):
    """Modelled, with any of a dish, a limit on the candidates, channels and weights."""
    scenario = draw(scenarios(max_scs, max_nfps))
    weights = st.sampled_from([1.0, 1.0, 0.0, 0.5, 10.0])
    return replace(
        scenario,
        radio=Radio(
            beamwidth_deg=draw(st.sampled_from([None, 1.0, 30.0, 120.0])),
            max_candidates=draw(st.sampled_from([None, 1, 2])),
        ),
        nfps=tuple(replace(nfp, channel=draw(st.integers(0, 2))) for nfp in scenario.nfps),
        scs=tuple(replace(sc, weight=draw(weights)) for sc in scenario.scs),
        links=None,
    )


@st.composite
def _link(draw, sc, nfp):
    bandwidth = draw(st.none() | st.sampled_from([10.0, 25.0, 50.0]) | st.floats(1, 200))
    sinr = st.sampled_from([-5.0, 0.0, 10.0]) | st.floats(-10, 30)
    return MeasuredLink(
        sc=sc.id,
        nfp=nfp.id,
        sinr_db=draw(sinr if bandwidth is None else st.none() | sinr),
        rate_mbps=draw(st.none() | RATES),
        bandwidth_mhz=bandwidth,
    )
