from dataclasses import replace

import numpy as np
import pytest

from boge_tools.bench.harness.context import Bench
from boge_tools.bench.sea.scoring import Score
from boge_tools.bench.sea.trial import Outcome, figures
from boge_tools.bench.sea.usable import has_usable_source, sideways_bound_m
from boge_tools.bench.suites import sea_trial
from boge_tools.simulator import cables, shapes
from boge_tools.simulator.chance.trial import Kind, draw_trial
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.sources import Line, Source, steaming


def outcome(seed, status, rmse_m, fault="none", usable=True, wrong=0):
    score = Score(rmse_m=rmse_m, sigma_m=0.1, shape_m=rmse_m / 2, status=status)
    score.calibrated_shapes, score.wrong_shapes = 10, wrong
    kind = Kind("smooth", "none", "white", ("lines",), fault)
    return Outcome(seed, kind, 64, 2.0, False, False, True, usable, score)


OUTCOMES = [
    outcome(0, "calibrated", 0.05),
    outcome(1, "calibrated", 0.1, "late card"),
    outcome(2, "held", 0.8),
    outcome(3, "calibrated", 0.6, "swapped", wrong=5),
    outcome(4, "nominal", 9.0, usable=False),
]


def test_each_figure_counts_its_own_scenes():
    found = figures(OUTCOMES)
    assert (found.wrong_share, found.far_out, found.calibrated_share) == (0.1, 1, 2 / 3)
    assert (found.sigma_over_error, found.shape_spacings) == (1.0, 0.025)


def test_the_worst_scenes_come_with_their_commands(monkeypatch):
    monkeypatch.setattr(sea_trial, "run_scene", OUTCOMES.__getitem__)
    headline, _, wrong, missed = sea_trial.run(Bench(trial_count=5, seed=0))
    assert [row["met"] for row in headline.rows[:5]] == [False, False, False, True, True]
    commands = [row["command"] for row in (*wrong.rows, *missed.rows)]
    assert commands == [f"`boge bench sea-trial --trials 1 --seed {seed}`" for seed in (3, 2)]


def test_a_source_is_unusable_at_endfire_or_in_a_null_of_the_surface():
    positions_m = shapes.straight(np.ones(63)) - [31.5, 0, 15]
    scene = replace(named_scenario("standard"), cable=cables.still(positions_m))

    def hearing(bearing_deg, **water):
        track = steaming(np.array([0, 0, -3.0]), bearing_deg, 5000)
        return replace(scene, sources=(Source(track, (Line(500, -20),)),), **water)

    # The phase's variance is 1 / (2 E / N0), and E / N0 is 50.
    broadside = hearing(0)
    assert sideways_bound_m(broadside, *broadside.sources) == pytest.approx(
        0.3 / 2 / np.pi, rel=0.01
    )
    assert has_usable_source(broadside)
    assert not has_usable_source(hearing(85))
    assert not has_usable_source(hearing(0, surface=True))


def test_the_draws_cover_every_kind_and_four_in_ten_have_a_fault():
    scenes, kinds = zip(*map(draw_trial, range(200)), strict=True)
    assert len({kind.array for kind in kinds}) == 6
    assert len({kind.fault for kind in kinds}) == 11
    assert np.mean([kind.fault != "none" for kind in kinds]) == pytest.approx(0.4, abs=0.1)
    assert {len(scene.array.references) for scene in scenes} == {3, 4, 5}
    assert {len(scene.sources) for scene in scenes} == {1, 2, 3, 4}
