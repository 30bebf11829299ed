"""The search's choices, on trials whose errors are made up."""

from dataclasses import replace

import pytest

from renfdi_train.fitting.candidates import FaultErrors, Trial
from renfdi_train.ren.conversion import mean_filter
from renfdi_train.search.brief import Brief
from renfdi_train.search.estimators import EstimatorSearch
from renfdi_train.search.screening import Prospect
from tests.plants import pump_dataset, pump_log

STATED = {"pressure": {"fault_size": 1e3}, "flow": {"fault_size": 1e-4}}
FAULT = 0.2  # The faults' RMS.


def search(samples=2000, **config):
    data, settings = pump_dataset([pump_log(samples)], sensor=STATED, **config)
    return EstimatorSearch(
        Brief(data, settings, 1, Prospect(memory=4, inputs=(0,), signals=(0, 2), error=0.1))
    )


def tried(candidates, *errors):
    def trial(candidate, error):
        f = replace(mean_filter(3, 1), form=candidate.recipe.form)
        reading = [[float(j in candidate.limits) for j in range(3)]]
        f = replace(f, weights=replace(f.weights, B2=reading))
        return Trial(
            candidate, f, candidate.steps, None, error, error, FaultErrors(*[error] * 3, FAULT)
        )

    return [trial(*pair) for pair in zip(candidates, errors, strict=True)]


@pytest.mark.parametrize(
    ("errors", "choice"),
    [
        ((0.100, 0.095, 0.09), "observer form, 8 states, 8 neurons, from drive, flow"),
        ((0.010, 0.010, 0.002), "observer form"),
        ((0.150, 0.150, 0.05), "direct form"),
    ],
    ids=[
        "other sensors where they help",
        "a guarantee where the faults stand out anyway",
        "the direct form where they would drown",
    ],
)
def test_guarantees_are_kept_unless_they_cost_real_accuracy(errors, choice):
    one = search()
    assert one.ladder(tried(one.first_round(), *errors), [])[-1].summary.startswith(choice)


@pytest.mark.parametrize(
    ("samples", "effort", "error", "attempts"),
    [
        (2000, 1, 0.02, 4),
        (2000, 0.5, 0.02, 2),
        (2000, 0.01, 0.02, 1),
        (2000, 1, 0.3, 1),
        (8000, 1, 0.02, 1),
    ],
)
def test_few_clean_data_get_several_attempts_within_the_limits(samples, effort, error, attempts):
    one = search(samples, effort=effort, filters={"max_states": 9, "max_neurons": 5})
    second = one.second_round(tried(one.first_round(), error, 0.8, 0.8))
    assert [c.attempt for c in second] == list(range(attempts))
    assert {(c.states, c.neurons) for c in second} == {(9, 5)}


@pytest.mark.parametrize(
    ("errors", "reads"), [((0.0200, 0.0201, 0.1), {2, 3}), ((0.0201, 0.0200, 0.1), {3})]
)
def test_a_close_rival_goes_on_only_if_it_reads_more(errors, reads):
    one = search()
    assert {len(c.limits) for c in one.second_round(tried(one.first_round(), *errors))} == reads


def test_a_direct_filter_that_wins_is_grown_with_more_neurons_than_states():
    one = search()
    second = one.second_round(tried(one.first_round(), 0.15, 0.15, 0.03))
    assert [(c.recipe.form, c.states, c.neurons) for c in second] == [("direct", 16, 24)] * 2
