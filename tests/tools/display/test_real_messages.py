"""The page, given what the real stages make of a simulated scene."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from boge_service.config import config_from_dict
from boge_service.pipeline import Pipeline
from boge_tools.simulator.faults import Fault
from boge_tools.simulator.scenarios import named_scenario
from boge_tools.simulator.simulation import Simulation
from boge_tools.simulator.sources import Line
from support.display import ServedSite, brightest_bearing, open_page, status, waterfall_line

SECONDS = 6


def test_the_page_shows_the_scene_that_the_stages_heard(browser):
    scene = replace(
        named_scenario("broadband"),
        hum=(Line(150, -3),),
        faults=(Fault(12, "dead"), Fault(13, "dead"), Fault(70, "nan")),
    )
    pipeline = Pipeline(config_from_dict(scene.config()))
    outputs = [out for each in Simulation(scene).messages(SECONDS) for out in pipeline.feed(each)]
    stages = {name: getattr(pipeline, name).status() for name in ("subspace", "calibration")}
    tonal_deg, noisy_deg = scene.truth(outputs[-1].body["end_sample"]).bearings_deg

    with ServedSite() as site:
        for output in outputs:
            site.post(output.topic, output.body)
        site.post("status", status(**stages))
        with open_page(browser, site.url) as page:
            expect(page.locator("#calibration-status")).to_have_text("calibrated")
            expect(page.locator("#calibration-facts")).to_contain_text(
                re.compile(r"^gain at \d+ Hz\d.*lost to error0\..*\d %validation\d.*1 line.*1 band")
            )
            expect(page.locator("#channels tr")).to_have_text(
                ["deadelements 12–13", "nanelement 70"]
            )
            expect(page.locator("#sounds tr")).to_have_text(
                [
                    re.compile(r"calibratingT\d(499|50\d)\."),
                    re.compile(r"calibratingT\d+–\d+ B"),
                    re.compile(r"hum150\.0"),
                ]
            )
            expect(page.locator("#contacts td:nth-child(2)")).to_have_count(2)
            listed = page.locator("#contacts td:nth-child(2)").all_inner_texts()
            listed_deg = sorted(float(text.removesuffix("°")) for text in listed)
            assert listed_deg == pytest.approx(sorted([tonal_deg, noisy_deg]), abs=1)

            # The page has north in the middle, so each source's ridge is in its own half.
            for half in np.array_split(waterfall_line(page), 2):
                assert half.max() > 2 * np.median(half)
            page.get_by_role("button", name="Broadband").click()
            assert brightest_bearing(page)[0] == pytest.approx(noisy_deg, abs=1)
