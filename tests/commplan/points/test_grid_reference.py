import pyproj
import pytest

from commplan import InputError
from commplan.radio.audit.schema import LinksRequest
from commplan.registry import planner_named
from commplan.schema.validation import validated

REFERENCE = "32T MT 63000 39800"
CENTRE = pytest.approx(pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(463000.5, 5239800.5))


def problem(planner, **fields):
    return planner_named(planner).read_request({"problem": fields}, {}).problem


def sensors(*points):
    return problem("tracking", sensors=list(points), resources=1, periods=2).sensors


def test_a_reference_stands_for_lat_and_lon_wherever_a_point_does():
    found = sensors(REFERENCE, {"mgrs": "32tmt6300039800", "alt": 9}, {"track": [{"t": 0, "mgrs": REFERENCE}]})
    assert [tuple(row[:2]) for row in found.coordinates] == [CENTRE] * 3
    assert (found.space.geographic, found.coordinates[1, 2]) == (True, 9)
    relays = problem("relays", sensors=[{"lat": 47, "lon": 8}], destination=REFERENCE, relays=1)
    assert tuple(relays.destination.coordinates[0, :2]) == CENTRE


@pytest.mark.parametrize(
    ("point", "pointer"),
    [
        ("32T MT 6300 039800", "/0"),
        ({"mgrs": "32TMT630003980"}, "/0/mgrs"),
        ({"mgrs": "32UMT6300039800"}, "/0/mgrs"),
        ({"mgrs": REFERENCE, "lat": 47}, "/0/lat"),
        ({"mgrs": REFERENCE, "track": [{"t": 0, "mgrs": REFERENCE}]}, "/0/mgrs"),
    ],
)
def test_a_bad_reference_is_refused_at_its_field(point, pointer):
    with pytest.raises(InputError) as caught:
        sensors(point)
    assert caught.value.errors[0].pointer == f"/problem/sensors{pointer}"


def test_the_end_of_a_link_may_be_a_reference():
    body = {
        "link_budget": {"preset": "vhf-handheld"},
        "pairs": [{"from": {"mgrs": REFERENCE}, "to": {"lat": 47, "lon": 8}}],
    }
    end = validated(LinksRequest, body).pairs[0]["from"]
    assert (end["lon"], end["lat"]) == CENTRE
    with pytest.raises(InputError, match="/pairs/0/to/lon"):
        validated(LinksRequest, body | {"pairs": [{"from": end, "to": {"lat": 47}}]})
