import numpy as np
import pytest

from boge.errors import InputError
from boge_service.config import config_from_dict
from boge_tools.processing.survey import read_survey
from support.maps import shape_map
from support.recordings import line_array

CONFIG = config_from_dict(line_array(4))
TRUE_M = np.array([[0, 0, 0], [1, 0.25, 0], [2, 0.5, -0.125], [3, 0, 0]])
CLEAN = "element,x_m,y_m,z_m\n0,0,0,0\n1,1,0.25,0\n2,2,0.5,-0.125\n3,3,0,0\n"


def survey_of(folder, text, columns=None):
    (folder / "survey.txt").write_text(text)
    warnings = []
    return read_survey(folder / "survey.txt", CONFIG, warnings.append, columns), warnings


def shifted(offset_m, sigma_m=0.1, **changes):
    return shape_map(positions_m=(TRUE_M + offset_m).tolist(), sigma_m=[sigma_m] * 4, **changes)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (CLEAN, None),
        ("No;North;East;Depth\n1;0;0;0\n2;0,25;1;0\n3;0,5;2;0,125\n4;0;3;0\n", None),
        ("1 0 0 0\n2 .25 1 0\n4 .5 2 .125\n7 0 3 0\n", ["index", "north", "east", "depth"]),
    ],
)
def test_a_shape_is_scored_as_it_stands(tmp_path, text, columns):
    survey, warnings = survey_of(tmp_path, text, columns)
    score = survey.score(shifted([0.3, 0, 0.4]))
    assert (score["rmse_m"], score["horizontal_rmse_m"]) == pytest.approx((0.5, 0.3))
    assert (score["surest"], warnings) == (None, [])


def test_elements_that_were_not_surveyed_are_left_out(tmp_path):
    survey, _ = survey_of(tmp_path, CLEAN.replace("1,1,0.25,0", "1,,,"))
    score = survey.score(shifted([[0, 0, 0], [9, 9, 9], [0, 0.3, 0], [0, 0, 0]]))
    assert (score["elements"], score["max_error_m"]) == (3, pytest.approx(0.3))
    assert score["rmse_m"] == pytest.approx(0.3 / 3**0.5)


def test_a_survey_without_depths_scores_a_sunken_array_in_plan(tmp_path):
    ends = [{"element": each, "position_m": [each, 0, -15]} for each in (0, 3)]
    config, warnings = config_from_dict(line_array(4, array={"references": ends})), []
    (tmp_path / "plan.csv").write_text("x,y\n0,0\n1,0.25\n2,0.5\n3,0\n")
    score = read_survey(tmp_path / "plan.csv", config, warnings.append).score(
        shifted([0.3, 0, -15])
    )
    assert (score["rmse_m"], score["max_error_m"]) == pytest.approx((0.3, 0.3))
    assert ["scored in plan" in warning for warning in warnings] == [True]


def test_the_surest_shape_is_chosen_by_its_sigma_and_not_by_its_error(tmp_path):
    survey, _ = survey_of(tmp_path, CLEAN)
    survey.add(shifted([0.1, 0, 0], sigma_m=0.2, version=1))
    survey.add(shifted([0.3, 0, 0], sigma_m=0.1, version=2))
    survey.add(shifted([9, 0, 0], sigma_m=0.01, version=3, status="held"))
    score = survey.score(shifted(0))
    assert (score["surest"]["version"], score["surest"]["rmse_m"]) == (2, pytest.approx(0.3))
    assert score["mean_calibrated_rmse_m"] == pytest.approx(0.2)


def test_a_survey_in_another_frame_is_questioned(tmp_path):
    _, warnings = survey_of(tmp_path, CLEAN.replace("x_m,y_m", "y_m,x_m"))
    assert "puts element 3 4.2 m from its position" in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "4,4,0,0\n", "lists 5 elements, but the array has 4"),
        ("element,length\n0,1\n1,1\n2,1\n3,\n", "gives no positions"),
        ("0 0 0\n1 0 0\n2 0 0\n3 0 0\n", "no header names the columns"),
    ],
)
def test_an_unusable_survey_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        survey_of(tmp_path, text)


def in_degrees(east_north_m):
    """Near 60 N, 5 E, by the ellipsoid's radii of curvature there."""
    lines = (f"{60 + y / 111_412.3:.10f},{5 + x / 55_800.0:.10f}" for x, y in east_north_m)
    return "latitude,longitude\n" + "\n".join(lines)


@pytest.mark.parametrize("origin_from", ["key", "table"])
def test_a_survey_in_degrees_is_projected_about_the_arrays_origin(tmp_path, origin_from):
    surveyed_m = TRUE_M[:, :2] + [0.3, -0.2]
    (tmp_path / "survey.csv").write_text(in_degrees(surveyed_m))
    (tmp_path / "laid.csv").write_text(in_degrees(TRUE_M[:, :2]))
    mapping = line_array(4, array={"origin": {"latitude": 60, "longitude": 5}})
    if origin_from == "table":
        mapping = {"array": {"file": "laid.csv", "references": [{"element": 0}, {"element": 3}]}}
    config, warnings = config_from_dict(mapping, tmp_path), []
    survey = read_survey(tmp_path / "survey.csv", config, warnings.append)
    np.testing.assert_allclose(survey.positions_m[:, :2], surveyed_m, atol=1e-3)
    assert warnings == []


def test_a_survey_in_degrees_says_when_it_has_to_guess_the_origin(tmp_path):
    _, (warning,) = survey_of(tmp_path, in_degrees(TRUE_M[:, :2]))
    assert "set array.origin" in warning
