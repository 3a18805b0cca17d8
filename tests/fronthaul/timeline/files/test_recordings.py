import io
import zipfile

import pytest

from tests.fronthaul.timeline.missions import flown, near, north, refusal

# The second, the metres north of home, and the height above sea level.
POINTS = ((0, 0, 80), (10, 0, 130), (30, 200, 130))
TRACK = near((0, 0, 0, 0), (10, 0, 0, 50), (30, 0, 200, 50))


def gpx(tag="trkpt", inside="<ele>{1}</ele><time>2024-05-01T10:00:{0:02}Z</time>"):
    points = "".join(
        '<{} lat="{}" lon="{}">'.format(tag, *north(metres)) + inside.format(t, ele) + f"</{tag}>"
        for t, metres, ele in POINTS
    )
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk>{points}</trk></gpx>'


def kml(mode="absolute"):
    whens = "".join(f"<when>2024-05-01T12:00:{t:02}+02:00</when>" for t, _, _ in POINTS)
    coords = "".join(
        "<gx:coord>{2} {1} {0}</gx:coord>".format(ele, *north(metres)) for _, metres, ele in POINTS
    )
    return (
        '<?xml version="1.0"?><kml xmlns:gx="http://www.google.com/kml/ext/2.2"><Placemark>'
        f"<gx:Track><altitudeMode>{mode}</altitudeMode>{whens}{coords}</gx:Track></Placemark></kml>"
    )


def kmz():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", kml())
    return packed.getvalue()


def log(header, row):
    rows = (row(t, *north(metres), ele) for t, metres, ele in POINTS)
    return "\n".join([header, *(",".join(map(str, cells)) for cells in rows)])


@pytest.mark.parametrize(
    "content",
    [
        gpx(),
        gpx().encode("utf-16"),
        kml(),
        kmz(),
        log("time_s,lat,lon,altitude_m", lambda *cells: cells),
    ],
    ids=["gpx", "utf-16", "kml", "kmz", "csv"],
)
def test_the_ground_is_at_the_first_points_height(tmp_path, capsys, content):
    assert flown(tmp_path, content) == TRACK
    assert "above sea level, with the ground at 80 m (the first point's" in capsys.readouterr().err


def test_the_grounds_height_can_be_given(tmp_path):
    assert [point[3] for point in flown(tmp_path, gpx(), "--ground-m", 60)] == [20, 70, 70]


def test_a_kml_track_may_be_relative_to_the_ground(tmp_path):
    assert [point[3] for point in flown(tmp_path, kml("relativeToGround"))] == [80, 130, 130]


def test_a_route_without_times_or_heights_is_flown_at_the_nfps_height(tmp_path, capsys):
    assert flown(tmp_path, gpx("rtept", "")) == near((0, 0, 0, 300), (20, 0, 200, 300))
    assert "it has no times, so it is flown at 10 m/s" in capsys.readouterr().err


def test_of_a_logs_heights_the_one_above_take_off_is_used(tmp_path, capsys):
    header = (
        "time(millisecond),datetime(utc),latitude,longitude,"
        "height_above_ground_at_drone_location(feet), height_above_takeoff(feet),"
        "ground_elevation_at_drone_location(feet),altitude_above_seaLevel(feet),"
        "height_sonar(feet),speed(mph), xSpeed(mph), ySpeed(mph),altitude(feet),max_altitude(feet)"
    )

    def row(t, lat, lon, ele):
        when = f"2024-05-01 10:00:{t:02}"
        return 1000 * t, when, lat, lon, "Available with a plan", (ele - 80) / 0.3048, *[7] * 8

    assert flown(tmp_path, log(header, row)) == TRACK
    assert "from 'height_above_takeoff(feet)', above the ground" in capsys.readouterr().err


def test_a_dense_log_is_thinned_but_keeps_its_take_off_and_its_end(tmp_path):
    rows = (f"{n / 10},{n},0,{0.3 if n < 25 else 40}" for n in range(106))
    track = flown(tmp_path, "t_s,x_m,y_m,height_m\n" + "\n".join(rows))
    assert len(track) < 15
    assert {(2.4, 24, 0, 0), (2.5, 25, 0, 40), (10.5, 105, 0, 40)} <= set(track)


def test_columns_can_be_named(tmp_path):
    text = log("a,b,c,d", lambda *cells: cells)
    assert flown(tmp_path, text, "--flight-columns", "time=a,lat=b,lon=c,altitude=d") == TRACK


def test_the_flag_that_a_notice_offers_reads_heights_as_feet(tmp_path, capsys):
    text = "t_s,x_m,y_m,height\n0,0,0,1000"
    assert flown(tmp_path, text)[0][3] == 1000
    flag = capsys.readouterr().err.partition("in feet, pass ")[2].split()[:2]
    assert flown(tmp_path, text, *flag)[0][3] == 304.8


def test_a_leap_and_a_far_start_are_pointed_out(tmp_path, capsys):
    flown(tmp_path, "t_s,x_m,y_m,height_m\n0,50000,0,90\n2,51000,0,90")
    said = capsys.readouterr().err
    assert "at 0 s it moves at 500 m/s" in said
    assert "it starts 50 km from the nearest SC" in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<gpx><wpt lat='1' lon='2'/></gpx>", "this GPX has no track or route"),
        ("<kml><Placemark/></kml>", "neither GPX nor KML with a gx:Track"),
        (kml().replace("<when>", "<when/><when>", 1), "4 <when> and 3 <gx:coord>"),
        (gpx().replace("10:00:10Z", "soon"), "point 2: '2024-05-01Tsoon' is not a valid time"),
        (gpx(inside="<ele>90</ele>"), "it never leaves the ground"),
        ("t_s,x_m,y_m,height_m\n0,0,0,50\n1,0,0,high", "line 3: 'high' in 'height_m'"),
        ("lat,lon\n52,1", "--flight-columns"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_recording_is_refused_with_its_place(tmp_path, text, cause):
    assert cause in refusal(flown, tmp_path, text)
