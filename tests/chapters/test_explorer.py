"""The reach explorer in a browser with no network."""

import itertools
import math
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from analysis_utils.chapters.reach.explorer import explorer_html
from analysis_utils.checking.grid import CheckGrid
from analysis_utils.checking.verdict import judge_point
from analysis_utils.model import ZPrime
from analysis_utils.model.bounds import existing_bounds
from analysis_utils.model.relic import relic_density

pytestmark = pytest.mark.browser


def chromium():
    found = filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser")))
    if not (program := next(found, None)):
        pytest.fail("The browser test needs chromium or google-chrome on the PATH")
    return program


@contextmanager
def offline_page():
    """A page of a phone's width, which must make no request and meet no error."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page, problems = browser.new_page(viewport={"width": 375, "height": 740}, offline=True), []
        page.on("console", lambda said: said.type == "error" and problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda sent: problems.append(sent.url))
        yield page
    assert problems == []


def test_sliders_redraw_the_limit_at_phone_width():
    rows = [
        (size, luminosity, mass, mass / 1000 * (1 + size) / luminosity**0.25)
        for size in (0.0, 0.5)
        for luminosity in (1.0, 256.0)
        for mass in (10.0, 100.0, 500.0)
    ]
    grid = pd.DataFrame(rows, columns=["background_uncertainty", "luminosity", "mass", "g_limit"])
    grid.loc[8, "g_limit"] = math.inf
    bounds = existing_bounds().query("g_lower == 0")

    with offline_page() as page:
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


TYPE_A_POINT = """(point) => {
    for (const [name, value] of Object.entries(point)) {
        document.querySelector(`[name=${name}]`).value = value;
    }
    document.querySelector("[name=mass]").dispatchEvent(new Event("input", { bubbles: true }));
    const rows = [...document.querySelectorAll(".verdict .entry")];
    const content = (row) => [row.lastChild.textContent, row.matches(".excludes")];
    return Object.fromEntries(rows.map((row) => [row.dataset.name, content(row)]));
}"""


@pytest.fixture
def page():
    searches = CheckGrid.load()
    grid = pd.DataFrame({"mass": searches.exclusion.masses, "luminosity": 140.0})
    grid["g_limit"] = [searches.exclusion.at(mass, 1)[5] for mass in grid["mass"]]
    bounds = existing_bounds().query("g_lower == 0")
    with offline_page() as page:
        html = explorer_html(grid.assign(background_uncertainty=0.1), bounds, 0.1, searches)
        page.set_content(html)
        yield page


def rows_shown(page, model):
    point = {"mass": model.mass, "coupling": model.coupling, "charge": model.dm_charge}
    return page.evaluate(TYPE_A_POINT, point | {"darkMass": model.dm_mass, "spin": model.dm_spin})


def assert_shows(text, value):
    if value is None:
        assert text.startswith("not covered")
    else:
        assert float(text.split()[0]) / value == pytest.approx(1, rel=0.01)


def test_a_point_gets_the_answer_of_the_command(page):
    searches = CheckGrid.load()
    rng = np.random.default_rng(25)
    plain_curve = page.get_attribute("path.limit", "d")
    for mass in [*searches.exclusion.masses[::3], *np.geomspace(4, 1500, 50)]:
        model = ZPrime(
            mass,
            coupling=mass / 1000 * 10 ** rng.uniform(-0.8, 0.8),
            dm_charge=rng.choice([0, 0.4, 1.7, 4]),
            dm_mass=mass * rng.uniform(0, 0.6),
            dm_spin=str(rng.choice(["scalar", "dirac"])),
        )
        shown = rows_shown(page, model)
        verdict = judge_point(model, searches)
        assert shown["exclusion"][0] == verdict.exclusion
        assert shown["discovery"][0] == verdict.discovery
        assert [name for name, (_, bold) in shown.items() if bold] == verdict.excluded_by
        dark_matter = {name: verdict[name] for name in ("omega_h2", "sigma_proton_cm2")}
        for name, value in (verdict.bounds | dark_matter).items():
            assert_shows(shown.get(name, ["not covered"])[0], value)

    page.evaluate(TYPE_A_POINT, {"mass": 200, "coupling": 0.2, "charge": 2, "darkMass": 0})
    assert page.get_attribute("path.limit", "d") != plain_curve
    assert page.get_attribute("circle.marker", "r") == "5"
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.fill("input[name=coupling]", "-1")
    assert page.inner_text(".verdict") == "Give a positive coupling."


def test_the_relic_density_is_that_of_the_command_and_refused_for_the_same_reasons(page):
    reasons = set()
    for spin, coupling, dm_mass in itertools.product(
        ["scalar", "dirac"], [1e-7, 1e-5, 1e-3, 0.1, 1, 4], [0, 1.5, 90, 99.9, 99.9999, 190, 5000]
    ):
        model = ZPrime(200, coupling, dm_charge=-1.2, dm_mass=dm_mass, dm_spin=spin)
        text = rows_shown(page, model)["omega_h2"][0]
        omega_h2, problem = relic_density(model)
        reasons.add(problem)
        if problem:
            assert text == f"not covered: {problem}"
        else:
            assert_shows(text, omega_h2)
    assert "" in reasons and len(reasons) >= 7
