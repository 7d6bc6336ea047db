import pytest

from commplan.headlines import acting, duration, out_of, percent


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (percent(0.999), "99%"),
        (percent(0.001), "1%"),
        (percent(1), "100%"),
        (percent(0), "0%"),
        (duration(90), "90 s"),
        (duration(1440), "24 min"),
        (duration(7500), "2 h 5 min"),
        (out_of(9, 9, "sensor"), "all 9 sensors"),
        (out_of(0, 1, "sensor"), "0 of 1 sensor"),
        (acting(1, "facility", "cover", "facilities"), "1 facility covers"),
    ],
)
def test_a_headline_is_plain_and_rounds_no_gap_away(text, expected):
    assert text == expected
