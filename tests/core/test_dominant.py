import numpy as np
import pytest

from boge import dominant
from boge.signal.power_iteration import dominant_subspace


def with_singular_values(values, elements=30):
    rng = np.random.default_rng(1)
    left, right = (
        np.linalg.qr(rng.normal(size=(rows, len(values), 2)).view(complex)[..., 0])[0]
        for rows in (elements, len(values))
    )
    return left * values @ right, left[:, :1]


def distance(found, expected):
    return np.abs(found - expected * np.exp(1j * np.angle(np.vdot(expected, found)))).max()


@pytest.mark.parametrize(
    "values",
    [[1.0], [1, 0, 0], [1, 0.6, 0.1], [1, 0.999, 0.5], [1, *[0.7] * 20], [1, *[0.1] * 29]],
    ids=["one snapshot", "no noise", "clear", "close rival", "loud noise", "many snapshots"],
)
def test_it_is_the_leading_singular_vector(values):
    snapshots, expected = with_singular_values(values)
    assert distance(dominant_subspace(snapshots), expected) < 1e-11


def test_a_clear_source_needs_no_decomposition(monkeypatch):
    monkeypatch.delattr(dominant, "signal_subspace")
    snapshots, expected = with_singular_values([1, *[0.2] * 20])
    assert distance(dominant_subspace(snapshots), expected) < 1e-11


def test_one_loud_snapshot_does_not_pass_for_the_strongest_source():
    snapshots = np.zeros((8, 5), complex)
    snapshots[0, 0], snapshots[1, 1:] = 1.5, 1.0
    assert distance(dominant_subspace(snapshots), np.eye(8)[:, 1:2]) < 1e-11
