"""Real measurements. benchmarks/calibration_accuracy.py has every set; these are the quick ones."""

import json

import numpy as np
import pytest

from benchmarks.calibration_accuracy import SETS, held_out


def reference(shared, name):
    return json.loads((shared / "field-data" / name / "reference.json").read_text())


def fitted(cli, shared, name, *options):
    return cli("fit", shared / "field-data" / name / "links.csv", "--json", *options).json


@pytest.mark.parametrize("name", [*SETS, "xbee3_capstone"])
def test_plain_is_the_published_least_squares(cli, shared, name):
    found, wanted = fitted(cli, shared, name, "--plain"), reference(shared, name)["ols"]
    assert {key: found[key] for key in wanted} == pytest.approx(wanted, abs=0.02)


def test_lost_packets_give_the_censored_exponent(cli, shared):
    wanted = reference(shared, "lora_ufjf")["censored_exponent"]
    found = fitted(cli, shared, "lora_ufjf", "--kind", "single")
    assert found["exponent"] == pytest.approx(wanted, abs=0.15)


def test_the_delivery_curve_of_a_trace_without_positions(cli, shared):
    wanted = reference(shared, "k7_grenoble")["delivery"]["midpoint_dbm"]
    found = fitted(cli, shared, "k7_grenoble")
    assert (found["delivery"]["midpoint_dbm"], found["exponent"]) == (
        pytest.approx(wanted, abs=1),
        None,
    )


@pytest.mark.parametrize("name", ["rti_basement", "lora_ufjf"])
def test_auto_keeps_up_with_the_best_reference(shared, name):
    error_db, sigma_db, _ = held_out(shared / "field-data" / name / "links.csv")
    assert np.sqrt(np.mean(error_db**2)) <= 1.02 * min(
        reference(shared, name)["cv_rmse_db"].values()
    )
    assert 0.8 <= np.mean(np.abs(error_db) <= 1.645 * sigma_db) <= 0.95
