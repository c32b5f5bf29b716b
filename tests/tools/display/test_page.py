"""The page in a real Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from boge.conventions import bearing_difference
from support.display import (
    ServedSite,
    brightest_bearing,
    geometry,
    open_page,
    row,
    settle,
    status,
    waterfall_line,
)
from support.live import wait_for

MARKUP = "<img src=x onerror=alert(1)><b>&amp;</b>"


@pytest.fixture
def site():
    with ServedSite(title=MARKUP) as served:
        yield served


@pytest.fixture
def page(browser, site):
    with open_page(browser, site.url) as opened:
        yield opened


def cells(page, table):
    return page.locator(f"#{table} td")


def show(page, site, *rows):
    """Post rows, and wait until the page lists the last one's contact."""
    site.post("bearings", *rows)
    expected = f"{rows[-1]['peaks'][0]['bearing_deg']:05.1f}°"
    expect(cells(page, "contacts").nth(1)).to_have_text(expected)


def point_at(page, x, down=0.002):
    box = page.locator("#waterfall").bounding_box()
    page.mouse.move(x, box["y"] + down * box["height"])


def box_around(page, canvas, colour):
    """The corners of a colour's extent on a canvas, as (pixels right, pixels down)."""
    script = """(canvas, colour) => {
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const found = [];
        for (let i = 0; i < data.length / 4; i++) {
            if (colour.every((value, k) => Math.abs(data[4 * i + k] - value) < 20))
                found.push([i % canvas.width, Math.floor(i / canvas.width)]);
        }
        return found;
    }"""
    found = page.locator(f"#{canvas}").evaluate(script, list(bytes.fromhex(colour)))
    assert found, f"no {colour} on {canvas}"
    return np.array([np.min(found, axis=0), np.max(found, axis=0)])


def coloured(page, canvas, colour):
    return box_around(page, canvas, colour).mean(axis=0)


def test_wire_and_page_agree_on_a_bearing_in_every_quadrant(page, site):
    site.post("geometry", geometry(positions_m=[[i, 0, 0] for i in range(20)], references=[]))
    for step, bearing in enumerate([40.0, 130.5, 221.0, 305.5]):
        show(page, site, row(2 * step, bearing), row(2 * step + 1, bearing))
        read_off, x = brightest_bearing(page)
        assert read_off == pytest.approx(bearing, abs=0.5)

        point_at(page, x)
        readout = page.locator("#readout").inner_text()
        assert float(readout.split("°")[0]) == pytest.approx(bearing, abs=0.7)
        assert f"contact T7 at {bearing:06.2f}°" in readout

        track, cable = "b79bff", "5fd4e0"
        left = page.locator("#trace").bounding_box()["x"]
        assert left + coloured(page, "trace", track)[0] == pytest.approx(x, abs=3)
        east, south = coloured(page, "plan", track) - coloured(page, "plan", cable)
        assert abs(bearing_difference(np.degrees(np.arctan2(east, -south)), bearing)) < 8


def test_a_sector_may_cross_north(page, site):
    sector = {"start_deg": 300.0, "cells": 241}
    for step, bearing in enumerate([301.0, 359.5, 0.5, 59.0]):
        show(page, site, row(2 * step, bearing, **sector), row(2 * step + 1, bearing, **sector))
        assert brightest_bearing(page)[0] == pytest.approx(bearing, abs=0.2)
    labels = page.locator("#bearing-axis span").all_inner_texts()
    assert (labels[0], labels[-1]) == ("300°", "060°")
    assert waterfall_line(page).all()


def test_a_peak_narrower_than_a_pixel_keeps_its_level_and_zooming_finds_it(page, site):
    fine = {"step_deg": 0.02, "cells": 18_000}
    rows = [row(second, 100 + 0.02 * second, **fine) for second in range(31)]
    show(page, site, *rows)
    peaks = [waterfall_line(page, (second + 0.5) / 60).max() for second in range(0, 30, 3)]
    assert min(peaks) > 700

    point_at(page, brightest_bearing(page)[1])
    for _ in range(16):
        page.mouse.wheel(0, -100)
    expect(page.locator("#bearing-axis")).to_contain_text("101°")
    assert brightest_bearing(page)[0] == pytest.approx(100.6, abs=0.03)
    page.locator("#waterfall-box").dblclick()
    expect(page.locator("#bearing-axis")).to_contain_text("270°")


def test_history_is_there_on_load_with_its_gaps_and_scrolls_true(browser, site):
    early = [row(second, 50.0) for second in range(10)]
    late = [row(second, 70.0) for second in range(20, 31)]
    site.post("bearings", *early, *late)
    with open_page(browser, site.url) as page:
        expect(cells(page, "contacts").nth(1)).to_have_text("070.0°")
        for second in range(31, 37):
            site.post("bearings", row(second, 90.0))
            settle(page)
        expect(cells(page, "contacts").nth(1)).to_have_text("090.0°")
        for ago_s, bearing in [(5.8, 90), (6.2, 70), (15.8, 70), (27.2, 50), (35.8, 50)]:
            assert brightest_bearing(page, ago_s / 60)[0] == pytest.approx(bearing, abs=0.5)
        assert not waterfall_line(page, 16.5 / 60).any()
        assert not waterfall_line(page, 26.8 / 60).any()

        page.select_option("#span", "180")
        assert brightest_bearing(page, 30 / 180)[0] == pytest.approx(50, abs=0.5)


def test_the_switch_chooses_the_beamformer_and_offers_broadband_when_there_is_one(page, site):
    show(page, site, row(0), row(1))
    expect(page.locator("#scale-axis span").last).to_have_text("30")
    broadband = page.get_by_role("button", name="Broadband")
    expect(broadband).to_be_hidden()
    page.get_by_role("button", name="Conventional").click()
    assert brightest_bearing(page)[0] == pytest.approx(50, abs=0.5)

    site.post("bearings", row(2, broadband_db=row(2, 200.0)["music_db"]))
    broadband.click()
    assert brightest_bearing(page)[0] == pytest.approx(200, abs=0.5)

    mvdr = page.get_by_role("button", name="MVDR")
    expect(mvdr).to_be_hidden()
    site.post("bearings", row(3, mvdr_db=row(3, 120.0)["music_db"]))
    mvdr.click()
    assert brightest_bearing(page)[0] == pytest.approx(120, abs=0.5)


def test_the_panels_say_what_the_service_says(page, site):
    lines = [
        {"line": 1, "frequency_hz": 500.2, "snr_db": 14.0, "hum": False, "used": True},
        {"line": 2, "frequency_hz": 50.0, "snr_db": 24.0, "hum": True, "used": False},
        {"line": 3, "frequency_hz": 310.0, "snr_db": 4.0, "hum": False, "used": False},
        {"line": 4, "frequency_hz": 290.0, "snr_db": 6.0, "hum": False, "used": False},
    ]
    states = {4: "dead", 5: "dead", 9: "excluded"}
    channels = [{"element": element, "state": state} for element, state in states.items()]
    band = {"kind": "band", "band_hz": [150, 1480], "snr_db": 3.0}
    signal = {"lines": lines, "broadband": [band], "channels": channels}
    site.post("status", status({"samples_lost": 1200}, subspace=signal, ingest={"restarts": 2}))
    site.post("geometry", geometry(excluded=[4, 5, 9], ambiguous=True, rejected_references=[19]))
    show(page, site, *(row(second, (358 + second / 2) % 360) for second in range(9)))

    expect(cells(page, "contacts")).to_have_text(["T7", "002.0°", "–", "30.0", "0", "12", "LB"])
    expect(page.locator("#sounds tr")).to_have_text(
        ["calibratingT7500.214", "heardT7150–1480 B3", "spare290, 3106", "hum50.024"]
    )
    expect(cells(page, "channels")).to_have_text(["dead", "elements 4–5", "excluded", "element 9"])
    expect(page.locator("#channel-summary")).to_have_text("17 of 20 healthy")
    expect(page.locator("#calibration-status")).to_have_text("calibrated")
    expect(page.locator("#calibration-warnings")).to_contain_text(re.compile("mirror.*: 19"))
    expect(page.locator("#service")).to_contain_text(re.compile("lost1,200.*restarted 2×"))
    expect(page.locator("#simulated")).to_be_hidden()


def test_the_calibration_panel_says_which_sounds_the_shape_rests_on(page, site):
    ship, ping = {"source": 0, "bearing_deg": 25.2}, {"kind": "transient", "high_hz": 1600}
    sounds = [
        {"kind": "line", "frequency_hz": 500.2, **ship},
        {"kind": "band", "low_hz": 150, "high_hz": 1480.4, **ship},
        *(ping | {"low_hz": 400 + n, "source": n, "bearing_deg": 50 * n} for n in (1, 2, 3)),
    ]
    site.post("geometry", geometry(sounds=sounds))
    expect(page.locator("#calibration-facts tr")).to_contain_text(
        ["1 line500 Hz, 025°", "1 band150–1480 Hz, 025°", "3 transients401–1600 Hz, 3 sources"]
    )


def test_a_shape_with_no_sound_behind_it_claims_no_fit(page, site):
    for state, facts in [("nominal", []), ("held", ["held for", "3 min"])]:
        stage = {"status": state, "age_s": 180, "residual": 0.0, "validation": 1.0}
        site.post("status", status(calibration=stage))
        site.post("geometry", geometry(status=state))
        expect(page.locator("#calibration-status")).to_have_text(state)
        expect(cells(page, "calibration-facts")).to_have_text(["sigma, rms", "2.0 cm", *facts])


def test_resolving_a_mirror_image_is_not_a_turn(page, site):
    mirrored = [row(second, 140.0) for second in range(4)]
    for each in mirrored:
        each["peaks"][0]["ambiguous"] = True
    show(page, site, *mirrored, *(row(second, 40.0) for second in range(4, 9)))
    expect(cells(page, "contacts").nth(3)).to_have_text("0.0")
    flipping = [row(second, 60.0 if second < 20 else 45.0) for second in range(16, 25)]
    for each in flipping:
        each["peaks"][0]["ambiguous"] = True
    show(page, site, *flipping)
    expect(cells(page, "contacts").nth(3)).to_have_text("0.0")


def test_the_array_is_drawn_alike_at_any_origin_and_with_its_truth(page, site):
    reference, cable, truth = "ffd166", "5fd4e0", "f59ad8"
    for elements, origin_m in [(20, (0, 0, -15)), (2380, (512_345.6, 9_621_000.5, -200))]:
        shape = geometry(elements, origin_m)
        site.post("geometry", shape)
        expect(page.locator("#array-summary")).to_contain_text(f"{elements:,} elements")
        # The references are at the ends, and the middle bows north, to the left, and sags.
        for canvas, downwards in [("plan", -1), ("across", -1), ("side", 1)]:
            right, down = coloured(page, canvas, cable) - coloured(page, canvas, reference)
            assert abs(right) < 5 and down * downwards > 8, canvas

    true_m = np.add(shape["positions_m"], [0, 300, 0]).tolist()
    site.post("truth", {"v": 1, "end_sample": 0, "positions_m": true_m, "bearings_deg": [40.0]})
    expect(page.locator("#simulated")).to_be_visible()
    expect(page.locator("#calibration-facts")).to_contain_text("error, rms300.0 m")
    assert coloured(page, "plan", truth)[1] < coloured(page, "plan", cable)[1] - 8


def test_a_loose_end_does_not_flatten_the_sigma_of_the_rest(page, site):
    site.post("geometry", geometry(sigma_m=[0.011] * 5 + [0.1] * 14 + [1.0]))
    expect(page.locator("#array-summary")).to_contain_text("20 elements")
    settle(page)
    script = """canvas => [...canvas.getContext("2d")
        .getImageData(0.6 * canvas.width, 0, 1, canvas.height).data]"""
    red, green, _, opacity = np.reshape(page.locator("#error").evaluate(script), (-1, 4)).T
    cyan = (green - red) * opacity
    assert np.argmax(cyan) / len(cyan) == pytest.approx(0.45, abs=0.08)


def test_text_stays_text(page, site):
    signal = {"channels": [{"element": 1, "state": MARKUP}]}
    site.post("geometry", geometry(status="held", reason=MARKUP, sigma_m=[np.inf] * 20))
    site.post("status", status({"last_rejection": MARKUP}, subspace=signal))
    show(page, site, row(0))
    for element in ("title", "calibration-reason", "channels", "service"):
        expect(page.locator(f"#{element}")).to_contain_text(MARKUP)
    assert MARKUP in page.title()
    assert page.locator("main img, b").count() == 0


def test_stale_data_is_marked_with_its_cause(page, site):
    banner, liveness = page.locator("#banner"), page.locator("#liveness")

    def keep_posting(until, **messages):
        def done():
            for topic, body in messages.items():
                site.post(topic, body)
            return until()

        wait_for(done)

    def stale_panels():
        return [title.lower() for title in page.locator(".stale h2").all_inner_texts()]

    expect(banner).to_contain_text("The service is not publishing")
    expect(liveness).to_have_text("waiting")

    hung = status(calibration={"state": "down"})
    keep_posting(lambda: stale_panels() == ["array", "calibration"], bearings=row(0), status=hung)
    keep_posting(lambda: liveness.text_content() == "live", bearings=row(0), status=status())
    keep_posting(lambda: not stale_panels(), bearings=row(0), status=status())
    expect(banner).to_be_hidden()

    keep_posting(banner.is_visible, status=status({"state": "stalled"}))
    expect(banner).to_contain_text(re.compile(r"STALE: no new row for \d+ s.*The feed has stopped"))
    assert page.title().startswith("STALE")
    assert "bearing-time record" in stale_panels()


def test_a_contact_has_its_error_name_range_and_elevation(page, site):
    known = {"bearing_sigma_deg": 0.26, "source": MARKUP, "range_m": 1480.0, "elevation_deg": 12.2}
    site.post("geometry", geometry(shape_sigma_m=0.004))
    show(page, site, row(0.2, peaks=[row(0.2)["peaks"][0] | known]))
    expect(cells(page, "contacts").nth(2)).to_have_text("0.3")
    expect(cells(page, "contacts").last).to_have_text(f"{MARKUP} · 1.5 km · 12° up")
    expect(page.locator("#calibration-facts")).to_contain_text("2.0 cmof the shape alone4.0 mm")


def test_only_an_array_that_is_not_level_has_a_side_view(page, site):
    site.post("geometry", geometry(positions_m=[[0.1 * n, 0, n - 60] for n in range(20)]))
    expect(page.locator("#side-view")).to_be_visible()
    expect(page.locator("#side-caption")).to_contain_text("towards 090°")
    site.post("geometry", geometry(positions_m=[[n, 0.1 * n, -60] for n in range(20)]))
    expect(page.locator("#side-view")).to_be_hidden()
    expect(page.locator("#depth")).to_be_visible()


def test_an_error_bar_spans_a_sigma_each_way(page, site):
    show(page, site, row(0.2, peaks=[row(0.2)["peaks"][0] | {"bearing_sigma_deg": 20.0}]))
    settle(page)
    (left, _), (right, _) = box_around(page, "trace", "b79bff")
    width = page.locator("#trace").bounding_box()["width"]
    assert 360 * (right - left) / width == pytest.approx(40, abs=1.5)


def test_a_crowded_scene_shows_gain_validation_and_corrections_and_fits_720_lines(browser, site):
    sounds = [
        {"kind": kind, "low_hz": 150, "high_hz": 1480, "source": n, "bearing_deg": 10 * n}
        for kind in ("line", "band", "transient")
        for n in range(3)
    ]
    shape = geometry(
        reason="a long reason " * 6,
        sounds=sounds,
        shape_sigma_m=0.01,
        shape_gain_db=6.13,
        shape_loss_db=0.024,
        gain_frequency_hz=499.9,
        channel_gains_db=[2.0, -2.0] * 10,
        channel_phases_deg=[0.0] * 20,
        channel_delays_s=[-1.5e-4] * 10 + [1.5e-4] * 10,
    )
    peak = row(0)["peaks"][0] | {"source": "W" * 64, "bearing_sigma_deg": 12.0, "level_db": -20}
    peaks = [peak | {"track": 100 + n, "bearing_deg": 40.0 + n, "tones_hz": [n]} for n in range(9)]
    lines = [{"frequency_hz": n, "snr_db": 9, "hum": False, "used": True} for n in range(9)]
    signal = {"lines": lines, "channels": [{"element": 3, "state": "dead"}]}
    with open_page(browser, site.url, 1280, 720) as page:
        site.post("geometry", shape)
        site.post("status", status(subspace=signal, calibration={"validation": 3.44}))
        show(page, site, row(0, peaks=peaks))
        facts = page.locator("#calibration-facts")
        expect(facts).to_contain_text("gain at 500 Hz6.1 dBlost to error0.02 dB")
        expect(facts.locator("[data-tone=warn]")).to_have_text("3.4")
        expect(page.locator(".strips > :visible")).to_have_text(
            ["staterms", "gain2.0 dB", "delay150 µs"]
        )
        listed = page.locator("#contacts tr").count() - 1
        expect(cells(page, "contacts").last).to_have_text(f"and {9 - listed} weaker")
        expect(cells(page, "sounds").last).to_contain_text("more")
        overflowing = page.locator("html, aside, .panel, .list").evaluate_all(
            """all => all.filter(e => e.scrollHeight > e.clientHeight
                || e.scrollWidth > e.clientWidth).map(e => e.outerHTML.slice(0, 120))"""
        )
        assert not overflowing
