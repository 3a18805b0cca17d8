"""Two NFPs far apart, with an SC beside each and a third that has HTML for its id and name."""

from fronthaul.model.scenario import Nfp, Sc, Scenario

HTML = "<img/src=x/onerror='window.hit=1'>"

VILLAGE = Scenario(
    backhaul_mbps=1000.0,
    nfps=(
        Nfp(id="west", x_m=0.0, y_m=0.0, bandwidth_mhz=400.0, max_links=5),
        Nfp(id="east", x_m=1000.0, y_m=0.0, bandwidth_mhz=400.0, max_links=5),
    ),
    scs=(
        Sc(id="a", x_m=0.0, y_m=200.0, rate_mbps=30.0),
        Sc(id="b", x_m=1000.0, y_m=200.0, rate_mbps=60.0),
        Sc(id=HTML, name="</script><b>bold</b>", x_m=400.0, y_m=-200.0, rate_mbps=10.0),
    ),
)
