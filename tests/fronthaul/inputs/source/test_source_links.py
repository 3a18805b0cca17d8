import pytest

from fronthaul.errors import InputError
from fronthaul.model.scenario import MeasuredLink
from tests.fronthaul.inputs.sites.loading import CLEAN, from_flags, write


def with_links(folder, table, *flags):
    return from_flags("--links", write(folder / "links.csv", table), *flags)


def ends(scenario):
    return [(link.sc, link.nfp, link.sinr_db) for link in scenario.links]


def test_a_table_alone_names_every_node(examples):
    scenario = from_flags("--links", examples / "links.csv", "--rate-mbps", 90)
    assert [nfp.id for nfp in scenario.nfps] == ["north", "south"]
    assert [(sc.id, sc.x_m, sc.rate_mbps) for sc in scenario.scs] == [
        (f"M0{n}", None, 90) for n in range(1, 9)
    ]
    assert (len(scenario.links), ends(scenario)[1]) == (13, ("M01", "south", -3.2))


def test_rates_and_bandwidths_are_per_link_and_give_the_demand(tmp_path):
    table = "SC;NFP;SINR (dB);Rate;Bandwidth (kHz)\na;n;3,5;40;\na;m;;70;2500\n"
    scenario = with_links(tmp_path, table)
    assert scenario.links == (
        MeasuredLink(sc="a", nfp="n", sinr_db=3.5, rate_mbps=40),
        MeasuredLink(sc="a", nfp="m", rate_mbps=70, bandwidth_mhz=2.5),
    )
    assert scenario.scs[0].rate_mbps == 70


@pytest.mark.parametrize(
    "table",
    ["rx,tx,sinr_linear\n0,0,100\n0,1,0\n1,1,10\n", "rx,tx,sinr\n0,0,20\n0,1,-inf\n1,1,10\n"],
)
def test_a_ray_tracer_may_number_both_ends_from_zero_and_list_dead_paths(tmp_path, capsys, table):
    assert ends(with_links(tmp_path, table)) == [("0", "nfp-0", 20), ("1", "nfp-1", 10)]
    assert "left out 1 link with no signal" in capsys.readouterr().err


def test_links_go_with_generated_and_stored_scenarios(tmp_path, examples, capsys):
    for source in (("--sc", 30, "--nfp", 3), ("--scenario", examples / "figure2.json")):
        scenario = with_links(tmp_path, "sc,nfp,sinr_db\nsc-7,nfp-2,4\n", *source)
        assert (scenario.scs, ends(scenario)) == (from_flags(*source).scs, [("sc-7", "nfp-2", 4)])
        assert "no link for 29 SCs" in capsys.readouterr().err


def test_links_find_sites_by_id_or_name(tmp_path):
    sites = write(tmp_path / "sites.csv", CLEAN)
    table = "sc,nfp,sinr_db\nA1,nfp-2,4\nMill,nfp-2,5\n"
    for nfps in ((), ("--nfp", 2)):
        scenario = with_links(tmp_path, table, "--sites", sites, *nfps)
        assert ends(scenario) == [("A1", "nfp-2", 4), ("C3", "nfp-2", 5)]


def test_links_follow_nfps_that_were_renamed(tmp_path):
    both = write(tmp_path / "both.csv", "id,x_m,y_m\n1,0,0\n2,9,9\n")
    scenario = with_links(tmp_path, "sc,nfp,sinr\n1,2,4\n", "--sites", both, "--nfp-sites", both)
    assert ends(scenario) == [("1", "nfp-2", 4)]


def test_a_district_drops_the_links_of_the_other_sites(tmp_path, capsys):
    flags = ("--sites", write(tmp_path / "s", CLEAN), "--near", "-37.82,144.97", "--radius-km", 0.1)
    assert ends(with_links(tmp_path, "sc,nfp,sinr\nA1,n,1\nB2,n,2\n", *flags)) == [("B2", "n", 2)]
    assert "left out 1 link of SCs beyond --near" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("z,n,1", "there is no SC 'z'"),
        ("b,n,1", "'b' could be any of 2 SCs"),
        ("c,n,", "a link needs an SINR or a bandwidth"),
        ("c,,1", "'nfp' is empty"),
        ("c,n,999", "'999' in 'sinr' is not a number from -300 to 300"),
    ],
)
def test_a_bad_link_is_told_by_its_line(tmp_path, row, cause):
    sites = ("--sites", write(tmp_path / "s", "id,x_m,y_m\na,0,0\nb,1,1\nb,2,2\nc,3,3\n"))
    table = f"sc,nfp,sinr\na,n,1\n{row}\n"
    with pytest.raises(InputError, match=f"line 3: {cause}"):
        with_links(tmp_path, table, *sites)
    assert ends(with_links(tmp_path, table, *sites, "--skip-bad-rows")) == [("a", "n", 1)]


def test_a_slip_in_spelling_does_not_add_an_nfp(tmp_path):
    with pytest.raises(InputError, match="line 3: is the NFP 'NORTH' the same as 'north'"):
        with_links(tmp_path, "sc,nfp,sinr\na,north,1\nb,NORTH,2\n")


def test_repeated_samples_give_their_median_in_db(tmp_path, capsys):
    table = "sc,nfp,sinr_lin,rate_mbps\na,n,1,10\na,n,100,30\nb,n,0,\nb,n,10,\nb,n,1000,\n"
    scenario = with_links(tmp_path, table)
    assert ends(scenario) == [("a", "n", 10), ("b", "n", 10)]
    assert scenario.links[0].rate_mbps == 20
    assert "2 links with several samples: took their median, in dB" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("sc,north,south\na,10,\nb,-10,20\n", ()),
        (",north,south\na,10.0,N/A\nb,-10.0,20.0\n", ()),
        ("Measured in May\nSite;north (dB);south (dB)\na;10,0;-inf\nb;-10;20\n", ()),
        ("sc,sinr_north_lin,sinr_south_lin\na,10,0\nb,0.1,100\n", ()),
        ("SINR (linear),north,south\na,10,0\nb,0.1,100\n", ()),
        ("sc,north,south\na,10,0\nb,0.1,100\n", ("--link-columns", "sinr=:linear")),
        ("sc,north,south,Remarks\na,10,,roof\nb,-10,20,\n", ()),
        ("uav,a,b\nnorth,10,-10\nsouth,,20\n", ()),
        (",a,b\nnorth,10,-10\nsouth,,20\n", ("--link-columns", "nfp=1")),
        (
            "lat,mast,note,north,south\n51.5,a,roof,10,\n51.6,b,pole,-10,20\n",
            ("--link-columns", "sc=2"),
        ),
    ],
)
def test_a_matrix_is_read_as_one(tmp_path, capsys, table, flags):
    scenario = with_links(tmp_path, table, *flags)
    assert ends(scenario) == [("a", "north", 10), ("b", "north", -10), ("b", "south", 20)]
    assert "read as a matrix" in capsys.readouterr().err


@pytest.mark.parametrize(
    "table",
    [
        ",sc1,sc2\nA,3,5\nB,4,\n",
        "sc,A,B\nsc1,3,4\nsc2,5,NaN\n",
        "sc,A,B,Best SINR,mean\nsc1,3,4,4,3.5\nsc2,5,,5,5\n",
        ",sc,A,B\n0,sc1,3,4\n1,sc2,5,\n",
    ],
    ids=["NFPs down", "NaN", "summaries", "index of pandas"],
)
def test_a_matrix_may_come_as_other_tools_write_it(tmp_path, table):
    assert sorted(ends(with_links(tmp_path, table))) == [
        ("sc1", "A", 3),
        ("sc1", "B", 4),
        ("sc2", "A", 5),
    ]


def test_the_ids_of_the_sites_tell_which_way_a_matrix_lies(tmp_path):
    sites = write(tmp_path / "sites", "id,x_m,y_m\np,0,0\nq,9,9\n")
    scenario = with_links(tmp_path, ",p,q\nA,3,5\nB,4,\n", "--sites", sites)
    assert sorted(ends(scenario)) == [("p", "A", 3), ("p", "B", 4), ("q", "A", 5)]


@pytest.mark.parametrize("header", ["sc,1,2", ",1,2", "site,1,2"])
def test_the_nfps_of_a_matrix_may_be_numbered(tmp_path, header):
    scenario = with_links(tmp_path, f"{header}\na,3,4\nb,5,\n")
    assert ends(scenario) == [("a", "1", 3), ("a", "2", 4), ("b", "1", 5)]


@pytest.mark.parametrize(
    "table",
    [
        "site,lat,lon\na,51.5,0.1\nb,51.6,0.2\n",
        "site,hub,quality\na,0,1.5\nb,1,2.5\nc,0,3.5\nd,1,4.5\n",
        "site,hub,quality\na,north,1.5\nb,south,2.5\n",
        "site,pci,rsrp\na,101,-80\nb,102,-90\n",
        "from,to,level\na,1,1.5\na,2,2.5\n",
    ],
)
def test_another_table_does_not_pass_for_a_matrix(tmp_path, table):
    with pytest.raises(InputError, match="--link-columns sc=COLUMN,nfp=COLUMN,sinr=COLUMN"):
        with_links(tmp_path, table)
