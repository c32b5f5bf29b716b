import gzip

import msgpack
import soundfile

from boge_service.config import config_from_dict
from boge_tools.processing.job import Job
from boge_tools.processing.merge import Merger
from boge_tools.processing.segments import _segments, run_segment
from support.processing import processed
from support.recordings import FEED, counts, line_array, opened, store


def test_segments_across_a_gap_give_the_rows_and_totals_of_one_machine(tmp_path):
    mapping = line_array(4, 1000)
    for minute, steps in enumerate((1950, 1050, 2500)):
        soundfile.write(tmp_path / f"20230405T140{minute}00Z.wav", counts(steps, 4), 1000)
    whole = processed(tmp_path, mapping, tmp_path / "out")
    job, outputs = Job(config_from_dict(mapping), opened(tmp_path, mapping)[0]), []
    merger = Merger(outputs.append, print)
    spans = [range(start, min(start + 1000, 5500)) for start in range(0, 5500, 1000)]
    for segment in _segments(job, spans, 800):
        entries = msgpack.Unpacker()
        entries.feed(gzip.decompress(run_segment(segment)))
        merger.add_segment(entries)
    ends = [each.body["end_sample"] for each in outputs if each.topic == "bearings"]
    assert ends == [row["end_sample"] for row in whole.rows]
    assert merger.counts["samples_lost"] == whole.summary["samples_lost"] == 117_000


def test_a_segment_knows_the_readings_stored_before_it(tmp_path):
    store(tmp_path, FEED, most_s=0.02)
    job = Job(config_from_dict(line_array(4)), opened(tmp_path, line_array(4))[0])
    segments = _segments(job, [range(100, 300), range(400, 500), range(500, 600)], 100)
    assert [each.job.recording.readings for each in segments] == [(), (FEED[2],), (FEED[2],)]
