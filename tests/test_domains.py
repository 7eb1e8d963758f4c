"""Invalid domains raise errors that name the cause."""

import pytest

import ratderiv as rd


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rd.approximate(lambda x: x[1:]), "one value for each point"),
        (lambda: rd.Circle(0, -1), "radius must be real and positive"),
        (lambda: rd.Polygon([0, 1, 0]), "three distinct"),
        (lambda: rd.Polygon([[0, 0], [1, 0], [0, 1]]), "vertices must be 1-D"),
        (lambda: rd.Curve(lambda t: t, closed=True), r"point\(1\) is 1"),
        (lambda: rd.Curve(lambda t: 0 * t), "must trace a curve"),
        (lambda: rd.Interval(0, 1).interior(), "only a closed curve"),
    ],
)
def test_bad_functions_and_domains_name_the_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()
