import errno
import json
import os
import random
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from structlog.testing import capture_logs

from boge.signal.responses import Responses
from boge_service.config import config_from_dict
from boge_service.messages import Geometry
from boge_service.metrics.meter import Meter
from boge_service.metrics.runtime import STATE_EVENTS
from boge_service.state import SAVE_PERIOD_S, StateStore, UnusableState, read_state
from support.rig import SMALL

SHAPE = np.arange(60.0).reshape(20, 3) / 7


def open_store(directory, **array):
    sections = {"array": SMALL["array"] | array, "calibration": {"state_dir": "state"}}
    kept = SimpleNamespace(config=config_from_dict(SMALL | sections, directory), now_s=0.0)
    kept.meter, kept.path = Meter(), directory / "state" / "geometry.json"
    kept.store = StateStore(kept.config, kept.meter, lambda: kept.now_s)
    return kept


def publish(kept, positions_m=SHAPE, version=1, status="calibrated", after_s=SAVE_PERIOD_S):
    kept.now_s += after_s
    shape = {"positions_m": positions_m, "sigma_m": np.full(20, 0.1)}
    kept.store.note(Geometry(version=version, end_sample=9, status=status, reason="", **shape))
    kept.store.save()


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(positions_m=arrays(float, (20, 3), elements=st.floats(-1e7, 1e7)))
def test_any_shape_comes_back_exactly_as_held(tmp_path_factory, positions_m):
    kept = open_store(tmp_path_factory.mktemp("state"))
    publish(kept, positions_m)
    restored = read_state(kept.config)
    assert restored.status == "held"
    np.testing.assert_array_equal(restored.positions_m, positions_m)


def test_channel_corrections_come_back_unless_known_ones_have_changed(tmp_path):
    kept, found = open_store(tmp_path), Responses(*SHAPE.T / 100)
    shape = {"positions_m": SHAPE, "sigma_m": np.full(20, 0.1), "responses": found}
    kept.store.note(Geometry(version=1, end_sample=9, status="calibrated", reason="", **shape))
    kept.store.save()
    assert read_state(kept.config).responses.listed() == found.listed()
    with pytest.raises(UnusableState, match="another array's"):
        read_state(open_store(tmp_path, channel_delays_s=[1e-4] * 20).config)


def test_only_good_shapes_are_saved_and_not_too_often(tmp_path):
    kept = open_store(tmp_path)
    publish(kept, status="nominal")
    assert kept.store.restore() is None
    publish(kept)
    publish(kept, SHAPE + 1, after_s=1)
    np.testing.assert_array_equal(read_state(kept.config).positions_m, SHAPE)
    publish(kept, SHAPE + 2, status="held")
    publish(kept, SHAPE + 3, status="held")
    np.testing.assert_array_equal(read_state(kept.config).positions_m, SHAPE + 1)
    assert kept.meter.value(STATE_EVENTS, "saved") == 2


def test_no_version_is_used_twice_even_after_a_long_silence(tmp_path):
    kept = open_store(tmp_path)
    publish(kept)
    for version in range(2, 3000, 20):
        publish(kept, version=version, status="held", after_s=4)
        assert read_state(kept.config).version > version


@pytest.mark.parametrize(
    ("spoil", "array", "cause"),
    [
        (lambda text: text[:500], {}, "damaged"),
        (lambda text: text.replace("0.1,", "0.2,", 1), {}, "damaged"),
        (lambda text: "[" * 10**6, {}, "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"v": 2}), {}, "version"),
        (str, {"spacing_m": 1.01}, "another array"),
        (str, {"elements": 21}, "another array"),
    ],
)
def test_an_unusable_file_is_set_aside_with_a_warning(tmp_path, spoil, array, cause):
    publish(open_store(tmp_path))
    kept = open_store(tmp_path, **array)
    kept.path.write_text(text := spoil(kept.path.read_text()))
    with capture_logs() as logs:
        assert kept.store.restore() is None
    (aside,) = kept.path.parent.iterdir()
    assert aside != kept.path and aside.read_text() == text
    assert cause in logs[0]["cause"]
    assert kept.meter.value(STATE_EVENTS, "set_aside") == 1


def test_a_fuzzed_file_is_refused_or_unchanged(tmp_path):
    kept, chance = open_store(tmp_path), random.Random(2)
    publish(kept)
    original, refused = kept.path.read_bytes(), 0
    for _ in range(500):
        spoiled, at = bytearray(original), chance.randrange(len(original))
        spoiled[at : at + chance.randint(0, 3)] = chance.choices(b'0179.e-[]{},:" \xff', k=2)
        kept.path.write_bytes(spoiled)
        try:
            np.testing.assert_array_equal(read_state(kept.config).positions_m, SHAPE)
        except UnusableState:
            refused += 1
    assert refused > 400


def failing(error):
    def fail(*_):
        raise error

    return fail


def test_a_full_disk_is_reported_and_harms_nothing(tmp_path, monkeypatch):
    kept = open_store(tmp_path)
    publish(kept)
    with monkeypatch.context() as patch, capture_logs() as logs:
        patch.setattr(os, "fsync", failing(OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))))
        publish(kept, SHAPE + 1)
        publish(kept, SHAPE + 2)
    assert [line["cause"] for line in logs] == ["No space left on device"]
    assert kept.meter.value(STATE_EVENTS, "save_failed") == 2
    assert list(kept.path.parent.iterdir()) == [kept.path]
    np.testing.assert_array_equal(read_state(kept.config).positions_m, SHAPE)
    kept.store.save(at_once=True)
    np.testing.assert_array_equal(read_state(kept.config).positions_m, SHAPE + 2)


def test_a_kill_while_saving_leaves_the_last_file(tmp_path, monkeypatch):
    kept = open_store(tmp_path)
    publish(kept)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(os, "fsync", failing(SystemExit()))
        publish(kept, SHAPE + 1)
    kept = open_store(tmp_path)
    np.testing.assert_array_equal(kept.store.restore().positions_m, SHAPE)
    publish(kept, SHAPE + 2)
    assert list(kept.path.parent.iterdir()) == [kept.path]
