import pandas as pd
import pytest

from benchmarks.inventory import fill_rate_experiment as experiment
from priorcast import InputError
from priorcast.inventory import abc_classes, suitable_methods, zone, zone_errors


@pytest.fixture(scope="module")
def backorder_cases():
    return experiment.errors("backorders", experiment.levels("backorders"))


def test_the_published_mean_errors_with_backorders(backorder_cases, reference_data):
    gaps = experiment.published_gaps(backorder_cases, reference_data).dropna()
    assert len(gaps) == 44
    assert gaps.max() < 0.15


def test_the_shipped_table_is_the_experiments(backorder_cases):
    shipped = zone_errors().query("context == 'backorders'")
    pd.testing.assert_frame_equal(experiment.zone_table(backorder_cases), shipped, atol=2e-3)


def test_the_shipped_lost_sales_errors_average_to_the_published(reference_data):
    shipped = zone_errors().query("context == 'lost-sales'")
    means = (shipped.mean_error * shipped.cases / 89_760).groupby(shipped.method).sum()
    published = pd.read_csv(reference_data / "published_errors.csv").query(
        "context == 'lost-sales'"
    )
    expected = published.groupby("method").mean_error.mean()
    assert means.to_dict() == pytest.approx(expected.to_dict(), abs=0.05)


def test_the_published_first_zone():
    first = zone_errors().query("context == 'backorders' and zone == 1").set_index("method")
    exact = (100 - first.ec1 - first.ec2).round(1)
    assert (exact["hadley-whitin"], exact["traditional"]) == (95.1, 77.1)


def test_zones_hold_their_upper_cuts():
    means, cv2, targets = [0.2105, 0.2, 0.22, 30], [0.327, 0.33, 0, 1], [0.9, 0.5, 0.6, 0.95]
    assert zone(means, cv2, targets).tolist() == [1, 151, 212, 563]
    assert zone([0.8, 0.8, 2, 3], [0.1, 0.2, 0, 0], 0.9, lost_sales=True).tolist() == [1, 2, 3, 4]


def test_a_lower_class_tolerates_more():
    assert suitable_methods(1, "A") == ["hadley-whitin", "traditional"]
    assert suitable_methods(1, "B") == ["hadley-whitin", "johnson", "traditional"]
    assert "silver-1970" in suitable_methods(1, "C")


def test_abc_classes():
    assert "".join(abc_classes([4, 70, 10, 0, 15, 1])) == "CABCAC"
    assert "".join(abc_classes([80, 15, 5])) == "ABC"
    assert "".join(abc_classes([2] * 10)) == "A" * 10
    assert "".join(abc_classes([0, 0])) == "CC"
    with pytest.raises(InputError, match="value is -1"):
        abc_classes([3, -1])
