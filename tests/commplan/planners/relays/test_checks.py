import pytest

from commplan.errors import InputError
from commplan.planners.relays import PLANNER
from tests.solving import refusal

PAIR = {"sensors": [[0, 0], [0, 30]], "destination": [40, 0], "relays": 3}


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"max_hop": 12}, "max_hop", "at least 12.5, or allow routes of 4 relays"),
        ({"max_hop": 14, "relays": 1, "destination": [0, 15]}, "max_hop", "at least 15"),
        ({"max_hop": 26, "relays": 1, "existing_relays": [[20, 0]]}, "max_hop", "Every relay is fixed"),
        ({"max_relay_share": 0.3}, "max_relay_share", "at least 0.333337"),
        ({"max_relay_share": 0.4}, "max_relay_share", "sends 0.5 of the traffic"),
        ({"max_relay_share": 0.6, "max_hop": 13}, "max_relay_share", "add up to 3"),
        ({"max_relay_share": 0.4, "sensors": [[0, 0]] * 4}, "max_relay_share", "3 places where 4 are needed"),
        ({"channels": [{"id": "a", "max_share": 0.9}]}, "channels", "add up to only 0.9"),
        ({"channels": [{"id": "a"}, {"id": "a"}]}, "channels/1/id", "already"),
        ({"forbidden_route_lengths": [1, 2, 3]}, "forbidden_route_lengths", "Every length"),
        (
            {"relays": 2, "forbidden_route_lengths": [1], "forbidden_links": [["relay-0", "relay-1"]]},
            "forbidden_links",
            "0 are left",
        ),
        ({"forbidden_links": [["relay-0", "mast"]]}, "forbidden_links/0", "no relay 'mast'"),
        ({"forbidden_links": [["relay-0", "relay-0"]]}, "forbidden_links/0", "two different"),
        ({"existing_relays": [[0, 0]] * 4}, "relays", "exist already"),
        ({"destinations": [[1, 1]]}, "destination", "one of"),
        ({"destination": None}, "destination", "one of"),
        ({"sensors": [{"x": 0, "y": 0, "weight": 0}]}, "sensors", "no traffic"),
        ({"relays": 10**12}, "relays", "`relays.relays`"),
        ({"relays": 900}, "relays", "max_route_relays"),
        ({"sensors": [{"lat": 0, "lon": 0}], "destination": {"lat": 0, "lon": 40}}, "sensors", "too wide"),
    ],
)
def test_what_arithmetic_rules_out_is_refused_with_the_cure(fields, pointer, words):
    error = refusal("relays", PAIR | fields)
    assert error.pointer == f"/problem/{pointer}"
    assert words in error.detail


def test_settings_that_cannot_be_used_are_refused():
    weighted = {"relay_weights": [{"relay": "relay-0", "weight": 2}]}
    assert refusal("relays", PAIR, **weighted).pointer == "/options/relay_weights"
    assert "listed_routes" in refusal("relays", PAIR | {"relays": 400}, method="annealing", **weighted).detail
    assert refusal("relays", PAIR, method="annealing", channel_weights=[1]).pointer == "/options/channel_weights"


@pytest.mark.parametrize(
    ("weight", "place", "words"),
    [(-1, "", "or equal to 0"), ("x", "", "valid number"), ([], "", "at least 1 item"), ([1, -2], "/1", "got -2")],
)
def test_a_bad_hop_weight_gives_one_error(weight, place, words):
    with pytest.raises(InputError) as refused:
        PLANNER.read_request({"problem": PAIR | {"relay_hop_weight": weight}})
    [error] = refused.value.errors
    assert error.pointer == f"/problem/relay_hop_weight{place}"
    assert words in error.detail


def test_the_schema_offers_a_hop_weight_as_a_number_or_a_list():
    forms = PLANNER.problem.model_json_schema()["properties"]["relay_hop_weight"]["anyOf"]
    assert [form["type"] for form in forms] == ["number", "array"]
