import copy

import pytest

from commplan import InputError
from commplan.fields import assign

REQUEST = {"problem": {"vehicles": [{"count": 1}, {"count": 2}], "sites": [], "range": 5, "named": {"0": 1}}}


def test_a_number_picks_an_item_of_a_list_and_the_original_is_left_alone():
    original = copy.deepcopy(REQUEST)
    changed = dict(original)
    assign(changed, ["problem", "vehicles", "1", "count"], 7)
    assign(changed, ["problem", "vehicles", "0"], {"id": "van"})
    assign(changed, ["problem", "named", "0"], 2)
    assert (changed["problem"]["vehicles"], changed["problem"]["named"]) == ([{"id": "van"}, {"count": 7}], {"0": 2})
    assert original == REQUEST


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("vehicles.2.count", "numbered 0 to 1"),
        ("vehicles.-1.count", "numbered 0 to 1"),
        ("vehicles.count", "numbered 0 to 1"),
        ("sites.0", "is empty"),
        ("bases.0.id", "Give the list first"),
        ("range.0", "not an object or a list"),
    ],
)
def test_an_item_that_is_not_there_is_refused_at_its_list(field, cause):
    with pytest.raises(InputError, match=cause) as caught:
        assign(dict(REQUEST), ["problem", *field.split(".")], 1)
    assert caught.value.errors[0].pointer == f"/problem/{field.split('.')[0]}"
