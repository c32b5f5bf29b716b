from dataclasses import replace

import numpy as np

from boge_service.stages.publisher import PublisherStage
from boge_service.stages.subspace import SubspaceStage
from boge_tools.simulator.shapes import turned
from support.listening import Rig, cable, off_deg

SECTOR = {"sector_deg": [300, 60]}


def tracks(rows, bearing_deg, turn_deg_s=0.0):
    return {
        peak["track"]
        for row in rows
        for peak in row["peaks"]
        if off_deg(peak["bearing_deg"], bearing_deg + turn_deg_s * row["time_s"]) < 0.5
    }


def test_two_contacts_in_one_bin_keep_their_numbers_through_a_crossing():
    rig = Rig(seconds=24, positions_m=cable(64), signal=SECTOR)
    rows = rig.tone(500, 4, turn_deg_s=0.5).tone(500.5, 16, turn_deg_s=-0.5).calibrate().rows()
    apart = rows[8:25] + rows[-20:]
    first, second = tracks(apart, 4, 0.5), tracks(apart, 16, -0.5)
    assert len(first) == len(second) == 1
    assert first != second


def test_a_contact_keeps_its_number_through_a_fade():
    rig = Rig(seconds=11, signal=SECTOR)
    rows = rig.tone(500, 5, on=~rig.during(5, 9), turn_deg_s=0.4).calibrate().rows()
    assert not rows[35]["peaks"]
    assert rows[-1]["peaks"]
    assert {peak["track"] for row in rows for peak in row["peaks"]} == {1}


def test_another_source_on_the_same_frequency_gets_a_new_number():
    rig = Rig(seconds=9, signal=SECTOR)
    rows = (
        rig.tone(500, 20, on=rig.during(0, 3)).tone(500, 330, on=rig.during(7)).calibrate().rows()
    )
    assert (tracks(rows, 20), tracks(rows, 330)) == ({1}, {2})


def test_a_new_shape_moves_the_bearing_at_once_and_keeps_the_number():
    rig = Rig(seconds=4, signal=SECTOR).tone(500, 20).tone(640, 20)
    blocks = rig.blocks()
    rig.calibrate(positions_m=turned(rig.positions_m, np.array([0.0, 0.0, 1.0]), 8))
    assert not tracks(rig.rows(blocks[:10]), 20)
    for row in rig.calibrate().rows(blocks[10:]):
        assert (len(row["peaks"]), tracks([row], 20)) == (1, {1})


def test_a_contact_keeps_its_number_when_the_sender_restarts():
    rig = Rig(signal=SECTOR).tone(500, 20).calibrate()
    rows = rig.rows([*rig.blocks(first_sample=10**9), *(replace(b, epoch=1) for b in rig.blocks())])
    assert rows[-1]["end_sample"] == 4000
    assert tracks(rows[-1:], 20) == tracks(rows, 20) == {1}


def test_restarted_stages_do_not_give_out_the_same_numbers_again():
    rig = Rig(signal=SECTOR).tone(500, 20).calibrate()
    assert tracks(rig.rows(), 20) == {1}
    rig.subspace = SubspaceStage(rig.config, rig.meter)
    rig.publisher = PublisherStage(rig.config, rig.meter)
    assert tracks(rig.calibrate().rows(), 20) == {2}
    assert [line["line"] for line in rig.subspace.status()["lines"]] == [1]
