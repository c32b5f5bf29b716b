"""Scenes in which everything is left to chance: how often is a calibrated shape wrong?"""

from collections import defaultdict
from collections.abc import Iterator

from boge_tools.bench.harness.context import Bench
from boge_tools.bench.harness.results import Row, Table
from boge_tools.bench.sea.scoring import MOST_WRONG_SHARE, WRONG_SIGMAS
from boge_tools.bench.sea.trial import FAR_OUT_SIGMAS, Outcome, figures, run_scene
from boge_tools.bench.sea.usable import USABLE_SPACINGS

_SCENES = 300
_LISTED = 12


def run(bench: Bench) -> Iterator[Table]:
    """The trial's figures, the same for each kind of scene, and the worst scenes."""
    outcomes = bench.map(run_scene, bench.seeds(_SCENES), "sea trial")
    due = [each for each in outcomes if each.should_calibrate]
    yield Table(
        "The sea trial",
        "simulated",
        _headline(outcomes),
        f"{len(outcomes)} scenes published {sum(e.score.calibrated_shapes for e in outcomes):,} "
        f"calibrated shapes. {len(due)} scenes should calibrate: their configuration is true, and "
        "one second of a source, or one transient, bounds an element's sideways error within "
        f"{USABLE_SPACINGS:g} spacings. The shape's error and the peaks are of those scenes, "
        "however they ended. Sigma over error is of all the scenes that ended calibrated.",
    )
    yield Table("By kind of scene", "simulated", _by_kind(outcomes), "The figures are as above.")
    wrong = [each for each in outcomes if each.score.wrong_shapes]
    wrong.sort(key=lambda each: (each.sigmas_out, each.score.wrong_shapes), reverse=True)
    missed = [e for e in outcomes if not e.calibrated and (e.should_calibrate or _crashed(e))]
    missed.sort(key=_crashed, reverse=True)
    lists = {"Scenes with wrong shapes": wrong, "Scenes that should have ended calibrated": missed}
    for title, listed in lists.items():
        if rows := [_scene(each) for each in listed[:_LISTED]]:
            note = f"{len(rows)} of {len(listed)}, worst first. The figures are of the last shape."
            yield Table(title, "simulated", rows, note)


def _crashed(outcome: Outcome) -> bool:
    return outcome.score.status == "crashed"


def _headline(outcomes: list[Outcome]) -> list[Row]:
    found, crashes = figures(outcomes), sum(map(_crashed, outcomes))
    measures = (
        (
            f"calibrated shapes more than {WRONG_SIGMAS:g} sigma out (%)",
            100 * found.wrong_share,
            (0, 100 * MOST_WRONG_SHARE),
        ),
        (
            f"scenes that end calibrated and over {FAR_OUT_SIGMAS:g} sigma out",
            found.far_out,
            (0, 0),
        ),
        (
            "scenes that end calibrated, of those that should (%)",
            100 * found.calibrated_share,
            (90, 100),
        ),
        ("median of sigma over error", found.sigma_over_error, (0.8, 2)),
        (
            "median error after the best shift and turn, if level or with depths (spacings)",
            found.shape_spacings,
            (0, 0.06),
        ),
        ("peaks within two `bearing_sigma_deg` (%)", 100 * found.covered_share, (90, 99)),
        ("scenes that crash", crashes, (0, 0)),
    )
    return [
        {
            "measure": measure,
            "value": value,
            "target": f"{least:g} to {most:g}" if most else "none",
            "met": least <= value <= most,
        }
        for measure, value, (least, most) in measures
    ]


def _by_kind(outcomes: list[Outcome]) -> list[Row]:
    groups: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        for key in _traits(outcome):
            groups[key].append(outcome)
    rows: list[Row] = []
    for (trait, value), group in sorted(groups.items()):
        found = figures(group)
        rows.append(
            {
                "kind": f"{trait}: {value}",
                "scenes": len(group),
                "wrong (%)": 100 * found.wrong_share,
                "far out": found.far_out,
                "should calibrate": sum(each.should_calibrate for each in group),
                "did (%)": 100 * found.calibrated_share,
                "sigma / error": found.sigma_over_error,
                "shape (spacings)": found.shape_spacings,
            }
        )
    return rows


def _traits(outcome: Outcome) -> list[tuple[str, str]]:
    kind, elements = outcome.kind, outcome.elements
    return [
        ("array", kind.array),
        ("coherence", "lost" if outcome.loses_coherence else "kept"),
        ("elements", "16 to 39" if elements < 40 else "40 to 99" if elements < 100 else "over 99"),
        ("fault", kind.fault),
        ("motion", "fixed" if outcome.fixed else "auto"),
        ("noise", kind.noise),
        ("reflections", kind.reflections),
        ("sources", str(len(kind.sounds))),
        *(("with sound", sound) for sound in set(kind.sounds)),
    ]


def _scene(outcome: Outcome) -> Row:
    kind, score = outcome.kind, outcome.score
    return {
        "command": f"`boge bench sea-trial --trials 1 --seed {outcome.seed}`",
        "array": f"{kind.array}, {outcome.elements} at {outcome.spacing_m:g} m",
        "sources": "; ".join(kind.sounds),
        "reflections": kind.reflections,
        "fault": kind.fault,
        "wrong shapes": f"{score.wrong_shapes} of {score.calibrated_shapes}",
        "RMSE (m)": score.rmse_m,
        "sigma (m)": score.sigma_m,
        "status": ": ".join(filter(None, (score.status, score.reason))),
    }
