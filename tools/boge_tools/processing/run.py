"""One whole run of `boge process`."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from boge.errors import InputError
from boge_service.config import Config
from boge_tools import progress
from boge_tools.processing.beams.forming import form_beams
from boge_tools.processing.beams.request import Beam, TrackBeam
from boge_tools.processing.beams.steering import highest_track
from boge_tools.processing.compiling import compiling_announced
from boge_tools.processing.folder import beams_in, output_folder
from boge_tools.processing.job import Job, run_here
from boge_tools.processing.results import Results
from boge_tools.processing.segments import Segmentation, run_on_cluster
from boge_tools.processing.survey import Survey
from boge_tools.processing.two_cores import fastest_pipeline
from boge_tools.recordings.recording import Recording


def process(
    config: Config,
    recording: Recording,
    out: Path,
    *,
    survey: Survey | None = None,
    segmentation: Segmentation | None = None,
    overwrite: bool = False,
    beams: Sequence[Beam] = (),
) -> dict[str, Any]:
    """Process a recording into the folder `out`, and return the summary that is written there."""
    job = Job(config, recording)
    fingerprint = job.fingerprint(
        None if survey is None else survey.positions_m.tolist(),
        None if segmentation is None else (segmentation.segment_s, segmentation.overlap_s),
    )
    with (
        compiling_announced(),
        nullcontext(segmentation) if segmentation else fastest_pipeline(config) as runner,
        output_folder(
            out, fingerprint, overwrite=overwrite, beams=[each.file for each in beams]
        ) as work,
        Results(work, config, survey) as results,
    ):
        with progress.progress_bar("Processing", recording.duration_s) as advance:
            if isinstance(runner, Segmentation):
                counts = run_on_cluster(job, runner, work, results.add, progress.warn, advance)
            else:
                counts = run_here(job, runner, results.add, progress.warn, advance)
        formed = beams_in(out, fingerprint)
        if beams:
            results.flush()
            with progress.progress_bar("Forming beams", recording.duration_s) as advance:
                formed |= form_beams(job, beams, work, progress.warn, advance)
        summary = results.finish(
            {
                "fingerprint": fingerprint,
                "files": [os.fsencode(path).decode(errors="replace") for path in recording.paths],
                "channels": recording.channels,
                "sample_rate_hz": recording.sample_rate_hz,
                "duration_s": recording.duration_s,
                **counts,
                "beams": list(formed.values()),
            }
        )
    _refuse_unheard([each for each in beams if each.file not in formed], out)
    return summary


def _refuse_unheard(beams: Sequence[Beam], out: Path) -> None:
    if tracks := ", ".join(str(each.track) for each in beams if isinstance(each, TrackBeam)):
        highest = highest_track(out)
        known = f"the highest in contacts.csv is {highest}" if highest else "it has no contacts"
        raise InputError(
            f"--beam: this run has no track {tracks}; {known}. All the other results are in {out}"
        )
