"""A run's summary in a few lines for people."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any


def report(summary: Mapping[str, Any], out: Path) -> str:
    """What `boge process` prints when it has finished."""
    return "\n".join(
        [*_input(summary), *_shape(summary), *_beams(summary), f"Results are in {out}"]
    )


def _input(summary: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"Processed {summary['duration_s']:,.1f} s of {summary['channels']} channels at "
        f"{summary['sample_rate_hz']:g} Hz into {summary['rows']:,} bearing rows."
    )
    if not summary["rows"]:
        yield "That is too short for one row, so there is no bearing-time record."
    if summary["samples_lost"] or summary["frames_rejected"] or summary["restarts"]:
        yield (
            f"Time steps missing: {summary['samples_lost']:,}. Messages rejected: "
            f"{summary['frames_rejected']:,}. Restarts of its count: {summary['restarts']:,}."
        )


def _shape(summary: Mapping[str, Any]) -> Iterator[str]:
    geometry, score = summary["geometry"], summary["survey"]
    status = "nominal (NOT calibrated)" if geometry["status"] == "nominal" else geometry["status"]
    reason = f" ({geometry['reason']})" if geometry["reason"] else ""
    sigma_m = statistics.median(geometry["sigma_m"])
    yield f"Last shape: {status}, median sigma {sigma_m:.3g} m{reason}."
    if sounds := geometry.get("sounds"):
        yield f"It rests on {_sounds(sounds)}."
    if geometry["status"] != "nominal" and geometry.get("shape_gain_db") is not None:
        loss_db = geometry["shape_loss_db"]
        yield (
            f"At {_hertz(geometry['gain_frequency_hz'])} Hz it gains "
            f"{geometry['shape_gain_db']:.1f} dB over the nominal shape, and its remaining error "
            + (f"costs about {loss_db:.2f} dB." if loss_db >= 0.01 else "costs under 0.01 dB.")
        )
    if geometry["excluded"]:
        yield f"Elements left out: {', '.join(map(str, geometry['excluded']))}."
    if score is not None:
        yield (
            f"Against the survey of {score['elements']} elements: RMSE {score['rmse_m']:.3g} m "
            f"(in plan {score['horizontal_rmse_m']:.3g} m, worst {score['max_error_m']:.3g} m); "
            f"uncalibrated {score['nominal_rmse_m']:.3g} m."
        )
        if (surest := score["surest"]) is not None:
            yield (
                f"Of all the calibrated shapes: mean RMSE {score['mean_calibrated_rmse_m']:.3g} m; "
                f"{surest['rmse_m']:.3g} m for the one of least sigma ({surest['sigma_m']:.3g} m, "
                f"at sample {surest['end_sample']:,})."
            )


def _beams(summary: Mapping[str, Any]) -> Iterator[str]:
    for beam in summary.get("beams", ()):
        yield f"{beam['file']}: the shape was calibrated for {beam['calibrated_share']:.0%} of it."


def _sounds(sounds: Sequence[Mapping[str, Any]]) -> str:
    """Source by source, as in "a line at 310 Hz and a band of 150 to 900 Hz from 25°"."""
    phrases = []
    for source in dict.fromkeys(each["source"] for each in sounds):
        own = [each for each in sounds if each["source"] == source]
        parts = []
        for kind in dict.fromkeys(each["kind"] for each in own):
            alike = [each for each in own if each["kind"] == kind]
            name = f"a {kind}" if len(alike) == 1 else f"{len(alike)} {kind}s"
            if kind == "line":
                tones_hz = sorted(each["frequency_hz"] for each in alike)
                parts.append(f"{name} at {', '.join(map(_hertz, tones_hz))} Hz")
            else:
                low_hz = min(each["low_hz"] for each in alike)
                high_hz = max(each["high_hz"] for each in alike)
                parts.append(f"{name} of {_hertz(low_hz)} to {_hertz(high_hz)} Hz")
        phrases.append(f"{' and '.join(parts)} from {round(own[-1]['bearing_deg']) % 360}°")
    return "; ".join(phrases)


def _hertz(frequency_hz: float) -> str:
    return f"{frequency_hz:.0f}" if frequency_hz >= 100 else f"{frequency_hz:.3g}"
