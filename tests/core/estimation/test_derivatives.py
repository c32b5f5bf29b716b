import numpy as np
import pytest

from boge.estimation.measurements.survey import Survey
from boge.estimation.model.blocks import Parameters
from boge.estimation.model.sources import source_paths
from boge.estimation.solve.evidence import gaussian_evidences, group_evidences
from boge.estimation.solve.simple_shapes import simple_cables
from boge.estimation.task import Task
from boge_tools.bench.accuracy.cases import CASES


def central_differences(function, at, step=1e-6):
    moves = step * np.eye(len(at))
    return np.stack([(function(at + d) - function(at - d)) / (2 * step) for d in moves], axis=-1)


@pytest.mark.parametrize("name", ["surveyed", "rolled-100", "hanging-238"])
def test_every_cable_model_has_the_derivatives_of_its_positions(name):
    trial = CASES[name].trial(0)
    general = Task(trial.array, Survey(trial.array.references), None).cable
    for cable in (general, *simple_cables(general)):
        parameters = cable.layout.parameters(**cable.through(trial.positions_m))
        parameters += 0.003 * np.random.default_rng(0).standard_normal(cable.layout.size)
        expected = central_differences(
            lambda vector, cable=cable: cable.offsets(Parameters(cable.layout, vector)),
            parameters.vector,
        ).transpose(1, 0, 2)
        np.testing.assert_allclose(cable.jacobian(parameters), expected, atol=1e-5)


def test_path_leads_are_distances_and_have_their_derivatives():
    offsets = np.random.default_rng(1).normal(0, 10, (6, 3))
    source = np.array([0.7, 1 / 90, 0.02, 0.4])
    paths = source_paths(offsets, source, 1.0)
    toward = np.array([np.sin(0.7) * np.cos(0.4), np.cos(0.7) * np.cos(0.4), np.sin(0.4)])
    distances = np.linalg.norm(90 * toward - offsets, axis=1)
    np.testing.assert_allclose(paths[:, 0], 1.02 * (90 - distances))
    in_source = central_differences(lambda s: source_paths(offsets, s, 1.0)[:, 0], source, 1e-7)
    in_place = central_differences(
        lambda d: source_paths(offsets + d, source, 1.0)[:, 0], np.zeros(3)
    )
    np.testing.assert_allclose(paths[:, 1:], np.hstack([in_place, in_source]), atol=1e-5)


def test_the_evidence_is_the_gaussian_density_of_the_data():
    rng = np.random.default_rng(2)
    rows, data = rng.standard_normal((9, 4)), rng.standard_normal(9)
    mean, sigma = rng.standard_normal(4), rng.uniform(0.5, 2, 4)
    logs, steps = gaussian_evidences(rows.T @ rows, data @ rows, mean[None], sigma[None])
    covariance = np.eye(9) + (rows * sigma**2) @ rows.T
    weighted = np.linalg.solve(covariance, data - rows @ mean)
    exponent = data @ data - (data - rows @ mean) @ weighted
    assert logs[0] == pytest.approx((exponent - np.linalg.slogdet(covariance)[1]) / 2)
    np.testing.assert_allclose(steps[0], mean + sigma**2 * (weighted @ rows))


def test_integrating_the_other_parameters_out_first_leaves_the_evidence_as_it_is():
    rng, places = np.random.default_rng(0), np.array([1, 2, 5])
    rows, gradient = rng.normal(size=(6, 8)), rng.normal(size=8)
    offsets, sigmas = (np.tile(each, (4, 1)) for each in rng.uniform(0.2, 2, (2, 8)))
    offsets[:, places], sigmas[:, places] = rng.uniform(0.2, 2, (2, 4, 3))
    given = rows.T @ rows, gradient, offsets, sigmas
    for one, other in zip(group_evidences(*given, places), gaussian_evidences(*given), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-9)
