import pytest

from fronthaul.errors import InputError
from tests.fronthaul.inputs.sites.loading import from_flags, load, refusal, write


def nfp(folder, header, value):
    sites = write(folder / "s", "x_m,y_m\n0,0\n")
    nfps = write(folder / "n", f"x_m;y_m;{header}\n0;0;{value}\n")
    return from_flags("--sites", sites, "--nfp-sites", nfps).nfps[0]


@pytest.mark.parametrize(
    ("header", "mbps"),
    [
        ("Demand (Gbps) 2027", 2000),
        ("Throughput_kbps_DL", 0.002),
        ("demandgbps", 2000),
        ("DemandGbps", 2000),
        ("DEMAND_GBPS", 2000),
        ("Gbit/sec required", 2000),
        ("Traffic [MB/s]", 16),
        ("Traffic MBps", 16),
        ("Traffic (Mbytes per second)", 16),
        ("Débit (Mo/s)", 16),
        ("Трафик, Гбит/с", 2000),
        ("DL Throughput (Mbps)", 2),
        ("Трафик Мбайт/с", 16),
        ("DLThroughputKbps", 0.002),
        ("下行速率（Gbps）", 2000),
        ("Peak traffic [Mbit/s]", 2),
        ("Backhaul demand (Mbps per site) at 20 MHz", 2),
        ("Demand (peak, 2027)", 2),
    ],
)
@pytest.mark.parametrize("flags", [(), ("--columns", "rate=3")], ids=["found", "numbered"])
def test_a_unit_counts_wherever_it_stands_in_the_header(tmp_path, header, mbps, flags):
    assert load(tmp_path, f"x_m;y_m;{header}\n0;0;2\n", *flags).scs[0].rate_mbps == mbps


@pytest.mark.parametrize(
    ("header", "field", "value"),
    [
        ("Height (ft AGL)", "height_m", 9.144),
        ("Height above ground level, ft", "height_m", 9.144),
        ("Ground altitude (m)", "height_m", 300),
        ("height_ft_agl", "height_m", 9.144),
        ("Tx power (dBm) max", "power_w", 1),
        ("TxPwr_dBm", "power_w", 1),
        ("Channel bandwidth (kHz)", "bandwidth_mhz", 0.03),
        ("TX_POWER_DBW", "power_w", 1000),
        ("Bandwidth kHz (DL)", "bandwidth_mhz", 0.03),
    ],
)
def test_so_it_does_for_nfps(tmp_path, header, field, value):
    assert getattr(nfp(tmp_path, header, 30), field) == pytest.approx(value)


@pytest.mark.parametrize(
    "header",
    [
        *("Traffic (GB)", "traffic_gb", "Demand (Erlang)", "Demand (furlongs)", "DEMAND (MB/S)"),
        *("Demand (Mbps/km2)", "Traffic (Gbit/day)", "Demand (100 Mbps)", "Rate (bit/s/Hz)"),
        *("Demand (%)", "Demand Mbps or Gbps", "Demand (x1000)", "demand_kpbs"),
    ],
)
def test_a_unit_that_is_not_known_is_an_error(tmp_path, header):
    assert "has a unit that is not known" in refusal(tmp_path, f"x_m;y_m;{header}\n0;0;2\n")


@pytest.mark.parametrize("header", ["Height (floors)", "height_yd", "Power (dBm/Hz)"])
def test_so_it_is_for_nfps(tmp_path, header):
    with pytest.raises(InputError, match="not known"):
        nfp(tmp_path, header, 30)


def test_an_assumed_unit_is_told_with_the_other_likely_one(tmp_path, capsys):
    nfp(tmp_path, "power", 30)
    assert "taken as W; if it is dBm, pass --nfp-columns power=3:dBm" in capsys.readouterr().err
    nfp(tmp_path, "power", "30 dBm")
    assert "taken as W" not in capsys.readouterr().err


def test_a_rate_that_may_be_a_capacity_is_offered_but_not_taken(tmp_path, capsys):
    content = "x_m,y_m,Failure rate,Fibre (Gbps)\n0,0,0.1,10\n"
    assert load(tmp_path, content, "--rate-mbps", 5).scs[0].rate_mbps == 5
    assert "if 'Fibre (Gbps)' is the demand, pass --columns rate=4" in capsys.readouterr().err


def test_the_next_column_may_give_the_unit_of_each_row(tmp_path):
    content = "x_m,y_m,rate,unit\n0,0,2,Gbps\n1,1,2,MB/s\n2,2,2,kbit/s\n"
    assert [sc.rate_mbps for sc in load(tmp_path, content).scs] == [2000, 16, 0.002]
    assert "line 5: '2' in 'rate' has an unknown unit" in refusal(tmp_path, content + "3,3,2,GB\n")


def test_a_power_under_another_name_is_offered(tmp_path, capsys):
    nfp(tmp_path, "Output (dBm)", 30)
    assert "if 'Output (dBm)' is the power, pass --nfp-columns power=3" in capsys.readouterr().err


def test_a_column_is_not_offered_if_its_unit_would_be_refused(tmp_path, capsys):
    load(tmp_path, "x_m,y_m,traffic_gb_per_day\n0,0,7\n")
    assert "is the demand" not in capsys.readouterr().err


@pytest.mark.parametrize("cell", ["N/A", "NA", "n/a", "NULL", "-"])
def test_a_demand_that_says_it_is_missing_is_empty(tmp_path, cell):
    content = f"id,x_m,y_m,rate\nNA,0,0,{cell}\nb,9,9,3\n"
    assert "line 2: 'rate' is empty; --rate-mbps" in refusal(tmp_path, content)
    scs = load(tmp_path, content, "--rate-mbps", 5).scs
    assert [(sc.id, sc.rate_mbps) for sc in scs] == [("NA", 5), ("b", 3)]
