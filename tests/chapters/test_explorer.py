"""The reach explorer in a browser with no network."""

import math
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from analysis_utils.chapters.reach.explorer import explorer_html
from analysis_utils.model.bounds import existing_bounds

pytestmark = pytest.mark.browser


def test_sliders_redraw_the_limit_at_phone_width():
    found = filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser")))
    if not (program := next(found, None)):
        pytest.fail("The browser test needs chromium or google-chrome on the PATH")
    rows = [
        (size, luminosity, mass, mass / 1000 * (1 + size) / luminosity**0.25)
        for size in (0.0, 0.5)
        for luminosity in (1.0, 256.0)
        for mass in (10.0, 100.0, 500.0)
    ]
    grid = pd.DataFrame(rows, columns=["background_uncertainty", "luminosity", "mass", "g_limit"])
    grid.loc[8, "g_limit"] = math.inf
    bounds = existing_bounds().query("g_lower == 0")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page, problems = browser.new_page(viewport={"width": 375, "height": 740}, offline=True), []
        page.on("console", lambda said: said.type == "error" and problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda sent: problems.append(sent.url))
        page.set_content(explorer_html(grid, bounds, 0.5))
        assert (
            page.inner_text(".readout") == "10 GeV: g < 0.015; 100 GeV: g < 0.15; 500 GeV: no limit"
        )
        curves = {page.get_attribute("path.limit", "d")}
        for slider, value, expected in [
            ("uncertainty", "0", "100 GeV: g < 0.10;"),
            ("luminosity", "0.5", "100 GeV: g < 0.050;"),
            ("luminosity", "1", "100 GeV: g < 0.025;"),
        ]:
            page.fill(f"input[name={slider}]", value)
            assert expected in page.inner_text(".readout")
            curves.add(page.get_attribute("path.limit", "d"))
        assert len(curves) == 4
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert problems == []
