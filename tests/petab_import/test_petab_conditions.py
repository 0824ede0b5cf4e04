"""Conditions, pre-equilibration and steady states, against closed forms. The estimated k is 0.5."""

from math import exp, inf

import pytest

pytest.importorskip("petab")

from petab_problems import (
    DECAY,
    MEASUREMENTS,
    OBSERVABLES,
    close_to,
    initially,
    parameter,
    rate,
    reaction,
    read,
    simulated,
    species,
)

# A tends to feed / k.
TURNOVER = (*DECAY, parameter("feed", 1), reaction("supply", "cell * feed", products={"A": 1}))
PREEQUILIBRATED = f"{MEASUREMENTS} | preequilibrationConditionId"


def test_cells_hold_numbers_ids_or_nothing(tmp_path):
    spec = read(
        tmp_path,
        (*DECAY, parameter("gain"), parameter("spare", 5), initially("gain", "6 * k")),
        conditions=[
            "conditionId | A | gain | offset | spare",
            "plain | NaN | | 0 |",
            "numbers | 4 | 10 | 1 |",
            "ids | k | spare | k | 7",
            "unmeasured | 1 | 1 | 1 |",
        ],
        observables=[OBSERVABLES, "y | gain * A + offset | 1"],
        measurements=[MEASUREMENTS, "y | ids | 2 | 1", "y | plain | 2 | 1", "y | numbers | 2 | 1"],
    )
    assert simulated(spec) == close_to([3.5 * exp(-1) + 0.5, 6 * exp(-1), 40 * exp(-1) + 1])
    assert [condition.name for condition in spec.conditions] == ["ids", "plain", "numbers"]
    assert "Conditions without measurements are left out: unmeasured." in spec.notes


def test_initial_values_follow_the_species_and_compartments_that_a_condition_sets(tmp_path):
    spec = read(
        tmp_path,
        (*DECAY, species("B"), species("C", 'initialAmount="8"'), initially("B", "10 * A"), rate("B", "1")),
        conditions=["conditionId | A | cell", "c | |", "d | 3 | 4"],
        observables=[OBSERVABLES, "b | B | 1", "z | C | 1"],
        measurements=[MEASUREMENTS, "b | c | 1 | 1", "b | d | 1 | 1", "z | c | 1 | 1", "z | d | 1 | 1"],
    )
    assert simulated(spec) == close_to([21, 31, 8, 2])


def test_each_pair_of_conditions_is_an_experiment(tmp_path):
    spec = read(
        tmp_path,
        TURNOVER,
        conditions=["conditionId | feed | A", "low | |", "high | 4 |", "starved | 0 |", "reset | 0 | 5"],
        measurements=[
            PREEQUILIBRATED,
            "y | starved | 2 | 1 | low",
            "y | starved | 2 | 1 | high",
            "y | starved | 2 | 1 |",
            "y | reset | 2 | 1 | high",
            "y | low | 2 | 1 | high",
        ],
    )
    assert list(spec.data["condition"]) == ["starved_after_low", "starved_after_high", "starved", "reset", "low"]
    assert simulated(spec) == close_to([2 / exp(1), 8 / exp(1), 2 / exp(1), 5 / exp(1), 2 + 6 / exp(1)])


def test_an_unchanging_species_keeps_its_value_from_preequilibration(tmp_path):
    spec = read(
        tmp_path,
        (*TURNOVER, species("S", 1, boundary=True), species("T", boundary=True), initially("T", "feed")),
        conditions=["conditionId | S | feed | offset", "before | 6 | 3 |", "c | | 9 | 100"],
        observables=[OBSERVABLES, "s | S + offset | 1", "u | T | 1"],
        measurements=[PREEQUILIBRATED, "s | c | 1 | 1 | before", "u | c | 1 | 1 | before"],
    )
    assert simulated(spec) == close_to([106, 3])


def test_steady_state_measurements(tmp_path):
    spec = read(
        tmp_path, TURNOVER, conditions=["conditionId | feed", "c | 3"], measurements=[MEASUREMENTS, "y | c | inf | 1"]
    )
    assert spec.prediction_times == (inf,)
    assert simulated(spec) == close_to([6])


def test_predictions_reach_the_last_finite_time(tmp_path):
    spec = read(tmp_path, measurements=[MEASUREMENTS, "y | c | inf | 1", "y | c | 50 | 1", "y | c | 20 | 1"])
    assert spec.prediction_times == tuple(step / 2 for step in range(101))
