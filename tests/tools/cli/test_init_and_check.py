import re
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from boge import cramer_rao_bound
from boge.errors import InputError
from boge.geometry.nominal import nominal_shape
from boge_service.config import load_config
from boge_tools.cli.main import build_app
from support.live import run_boge, write_config

BENT = {0: [0, 0], 10: [9.8, 1.6], 19: [18.6, 0.2]}
IN_LINE = {0: [0, 0], 10: [9.9, 0], 19: [18.8, 0]}


def boge(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).output


def layout(references, elements=20, **keys):
    listed = [{"element": at, "position_m": position} for at, position in references.items()]
    return {"elements": elements, "spacing_m": 1.0, "references": listed, **keys}


@pytest.fixture
def check(tmp_path):
    """The report's sections by their titles, with the wrapping undone."""

    def check(array, *options, **sections):
        text = boge("check", write_config(tmp_path, {"array": array, **sections}), *options)
        parts = (section.partition(":\n") for section in text.split("\n\n"))
        return {title: " ".join(body.split()) for title, _, body in parts}

    return check


def table(report):
    """The rms bound at each bearing."""
    rows = re.findall(r"(\d+)° \d+° ([\d.]+) m", report["The accuracy that it allows"])
    return {int(bearing): float(rms) for bearing, rms in rows}


def test_a_new_user_can_init_and_check_and_loses_nothing_by_repeating_it(tmp_path):
    assert run_boge("init", cwd=tmp_path).returncode == 0
    assert boge("check", "--config", tmp_path / "boge.toml").count("boge.toml is valid") == 1
    (tmp_path / "boge.toml").write_text("[array]\nelemnts = 3")
    for command, message in [("init", "is already there"), ("check", "did you mean elements?")]:
        refused = run_boge(command, cwd=tmp_path)
        assert (refused.returncode, refused.stderr.count("\n"), refused.stdout) == (2, 1, "")
        assert message in refused.stderr


def test_every_commented_key_of_the_starter_is_valid_once_uncommented(tmp_path):
    (tmp_path / "boge.toml").write_text(re.sub(r"(?m)^# (?=\w+ = )", "", boge("init", "-")))
    config = load_config(tmp_path / "boge.toml")
    assert (config.signal.tones_hz, config.array.excluded) == ((500,), (7,))


def test_init_takes_a_folder_and_names_one_that_is_missing(tmp_path):
    boge("init", tmp_path)
    assert load_config(tmp_path / "boge.toml").array.elements == 40
    with pytest.raises(InputError, match=r"cannot write .*No such file"):
        boge("init", tmp_path / "absent" / "boge.toml")


def test_the_commands_load_nothing_heavy_until_they_run():
    modules = "boge_tools.cli.commands.init, boge_tools.cli.commands.check"
    code = f"import sys, {modules}; sys.exit(bool({{'numpy', 'pydantic'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("references", "sector_deg", "section", "finding"),
    [
        (BENT, None, "It can observe", "left from right, since"),
        (IN_LINE, None, "It cannot observe", "left from right: the references are in a line"),
        (IN_LINE, [45, 135], "It cannot observe", "left from right"),
        (IN_LINE, [300, 60], "It can observe", "left from right, but only by trusting"),
        ({0: [0, 0], 19: [13, 13]}, None, "It cannot observe", "endfire (45° or 225°)"),
        ({4: [0, 0], 15: [10, 0]}, None, "It cannot observe", "elements 0 to 3 and 16 to 19"),
        ({0: [0, 0, 0], 19: [0, 0, -19]}, None, "It cannot observe", "a useful bearing"),
        ({0: [0, 0, 0], 19: [16, 0, -9.24]}, None, "It cannot observe", "tilted by 30°"),
        ({0: [-60, 45], 19: [-60, 45.0002]}, None, "Look again at", "positions in metres?"),
    ],
)
def test_what_a_layout_can_and_cannot_observe(check, references, sector_deg, section, finding):
    report = check(layout(references), signal={"sector_deg": sector_deg})
    assert finding in report[section]
    assert sum("left from right" in text for text in report.values()) == 1


def test_sparse_links_a_deaf_reference_and_slips_of_unit_are_pointed_out(check):
    assert "Look again at" not in check(layout(BENT))
    array = layout(BENT, excluded=[10], link_tolerance=2, sound_speed_mps=1.5, shape="hanging")
    report = check(array, signal={"tones_hz": [0.5, 2]})
    for finding in ("at 2 Hz: above 0.75 Hz", "excluded references (10)", "from the catenary"):
        assert finding in report["It cannot observe"]
    for doubt in ("sound_speed_mps is 1.5", "2 means 200%"):
        assert doubt in report["Look again at"]


def test_the_figures_are_the_librarys_bound_and_worsen_towards_endfire(check, tmp_path):
    bounds = table(check(layout(BENT), "--snr-db", -10, signal={"tones_hz": [400]}))
    array = load_config(tmp_path / "boge.toml").array.model
    bound = cramer_rao_bound(array, nominal_shape(array)[0], 400, 29, snr_db=-10, snapshots=1000)
    assert bounds[29] == pytest.approx(np.sqrt(np.mean(bound**2)), rel=0.01)
    assert list(bounds.values()) == sorted(bounds.values())


def test_the_suggested_reference_is_on_the_free_end_and_gives_what_was_promised(check):
    references = {0: [0, 0], 5: [5, 0], 10: [10, 0]}
    advice = check(layout(references), "--bearing-deg", 30)["The accuracy that it allows"]
    element, promised_m = re.search(r"most at element (\d+).* to ([\d.]+) m$", advice).groups()
    assert int(element) > 14
    surveyed = layout(references | {int(element): [int(element), 0]})
    assert table(check(surveyed, "--bearing-deg", 30)) == {30: float(promised_m)}


def test_a_long_array_is_thinned_with_little_change_in_its_bound(check, tmp_path):
    array = layout({0: [0, 0], 333: [330, 20], 599: [590, 0]}, elements=600)
    report = check(array, "--bearing-deg", 20, "--frequency-hz", 500)
    model = load_config(tmp_path / "boge.toml").array.model
    bound = cramer_rao_bound(model, nominal_shape(model)[0], 500, 20, snr_db=0, snapshots=1000)
    assert "estimated from 40" in report["The accuracy that it allows"]
    assert table(report)[20] == pytest.approx(np.sqrt(np.mean(bound**2)), rel=0.05)


def test_how_an_element_table_was_read_is_shown_as_plain_text(check, tmp_path):
    rows = "no,x,y,ref,a\x1b[2Jb\n1,0,0,1,\n2,1,0,0,\n3,2,1,0,\n4,3,1,1,"
    (tmp_path / "elements.csv").write_text(rows)
    notes = check({"file": "elements.csv"})["The element table was read like this"]
    assert "its elements 1 to 4 are 0 to 3" in notes
    assert notes.isprintable()


@pytest.mark.parametrize(
    ("options", "sections", "message"),
    [
        ((), {"publish": {"endpoint": "tcp://0.0.0.0:5556"}}, "lets anyone on the network in"),
        ((), {"security": {"secret_key": "absent"}}, "security.secret_key: cannot read"),
        (("--snr-db", "nan"), {}, "--snr-db must be from -60 to 60"),
        (("--snapshots", 0), {}, "--snapshots must be from 1"),
        (("--config", "other.toml"), {}, "name the configuration once"),
    ],
)
def test_what_the_service_would_refuse_and_bad_options(check, options, sections, message):
    with pytest.raises(InputError, match=message):
        check(layout(BENT), *options, **sections)


def test_a_planned_circle_is_as_good_as_its_gps_and_one_place_gives_nothing(check, tmp_path):
    drops = [{"element": at, "position_m": [0.9 * at, 0, -40], "sigma_m": 10} for at in (0, 63)]
    array, title = layout({}, 64) | {"references": drops}, "The planned sources would give"
    sigmas_m = [
        float(re.search(r"about ([\d.]+) m", check(array, "--circle-m", 100, *gps)[title])[1])
        for gps in (("--gps-sigma-m", 2), ("--gps-sigma-m", 0.5))
    ]
    assert 0.5 < sigmas_m[1] < 1.7 < sigmas_m[0] < 4
    (tmp_path / "plan.csv").write_text("sample,source,x,y,sigma_m\n0,boat,0,100,2\n")
    assert "nothing" in check(array, "--track", tmp_path / "plan.csv")[title]
