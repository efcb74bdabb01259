"""The built book, as a reader without a network sees it. LMUTAU_HTML names its folder."""

import os
import re
import shutil
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright

MACOS_CHROME = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
HTML = Path(os.environ.get("LMUTAU_HTML", "no book"))
pytestmark = [
    pytest.mark.browser,
    pytest.mark.skipif("LMUTAU_HTML" not in os.environ, reason="LMUTAU_HTML names no built book"),
]

PAGES = sorted(
    f"{folder}/{path.name}"
    for folder in ("notebooks", "book")
    for path in (HTML / folder).glob("*.html")
) or ["notebooks/no page.html"]  # an empty list would stop the collection of all tests
CHAPTERS = [page for page in PAGES if page.startswith("notebooks/")]
DESKTOP, PHONE = {"width": 1366, "height": 900}, {"width": 375, "height": 740}
NOISE = re.compile(r"Traceback|[a-z]Warning:|WARNING|PYTHIA (Warning|Error)|\d+%\||\x1b|np\.float")
UNRENDERED = re.compile(r"\\[a-zA-Z]{2,}|\$[^$\s][^$]*\$|\{(cite|numref|ref|doc)\b|\]\(|\bnan\b")


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def address():
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=HTML)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    found = filter(
        None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser", MACOS_CHROME))
    )
    if not (program := next(found, None)):
        pytest.fail("The browser test needs chromium or google-chrome on the PATH")
    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=program, args=[offline])


@pytest.fixture(scope="module")
def visit(browser, address):
    """Opens a page, and fails on any error in the console or any request to another host."""
    context = browser.new_context(viewport=DESKTOP)
    context.set_default_timeout(20_000)

    @contextmanager
    def opened(name):
        page, problems = context.new_page(), []
        page.on("console", lambda said: said.type == "error" and problems.append(said.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("response", lambda reply: reply.status >= 400 and problems.append(reply.url))
        local = (address, "data:", "blob:")
        page.on("request", lambda sent: sent.url.startswith(local) or problems.append(sent.url))
        page.goto(address + name)
        yield page
        page.close()
        assert problems == []

    return opened


@cache
def parsed(name):
    return BeautifulSoup((HTML / name).read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(name):
    return {element["id"] for element in parsed(name).select("[id]")}


def test_the_book_has_formulas_figures_tables_and_citations():
    for selector in (".math", ".cell_output img", ".cell_output table", 'a[href*="arxiv.org"]'):
        assert any(parsed(name).select(f"article {selector}") for name in CHAPTERS), selector


@pytest.mark.parametrize("name", PAGES)
def test_page_renders_on_desktop_and_phone(visit, name):
    with visit(name) as page:
        if page.locator("article .math").count():
            expect(page.locator("article .math:not(:has(mjx-container))")).to_have_count(
                0, timeout=30_000
            )
        assert page.locator("mjx-merror, mjx-mtext[style*=red]").all_text_contents() == []
        for image in page.locator("article img").all():
            assert image.evaluate("image => image.naturalWidth") > 0
            assert image.get_attribute("alt")
        too_wide = "all => all.filter(one => one.scrollWidth > one.parentNode.clientWidth + 1)"
        assert page.eval_on_selector_all("article table", too_wide + ".map(one => one.id)") == []
        for size in (DESKTOP, PHONE):
            page.set_viewport_size(size)
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]


@pytest.mark.parametrize("name", PAGES)
def test_links_and_downloads_arrive(name):
    for link in parsed(name).select("a[href]"):
        url = urlsplit(urljoin(name, link["href"]))
        if not url.scheme:
            target = unquote(url.path)
            assert (HTML / target).stat().st_size > 0, link["href"]
            assert not url.fragment or unquote(url.fragment) in anchors(target), link["href"]


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_names_its_origin_and_holds_no_noise(name):
    article = BeautifulSoup(str(parsed(name).select_one("article.bd-article")), "html.parser")
    origin = article.select_one("details.origin").get_text()
    assert re.search(r"Made with the (smoke|standard|paper) profile", origin)
    assert f"lmutau run {Path(name).stem} " in origin
    for shown in article.select(".cell_output img, .cell_output table"):
        if not shown.find_parent("details"):
            cell = shown.find_parent("div", class_="cell")
            assert cell.select("p.downloads a[download]")
            assert cell.find_next_sibling().name == "blockquote"  # its caption
    assert article.select_one(".cell_output").find("p").get_text(strip=True)  # the answer
    printed = [output.get_text() for output in article.select(".output.stream, .text_plain")]
    assert not printed or "own_events" in name  # which shows the files that it makes
    assert NOISE.search(" ".join(printed)) is None
    for element in article.select(".math, pre, code, script, style"):
        element.extract()
    assert NOISE.search(article.get_text()) is None
    assert UNRENDERED.search(article.get_text()) is None


def test_first_page_shows_the_headline_figure_without_scrolling(visit):
    with visit("index.html") as page:
        page.wait_for_url("**/notebooks/*.html")
        box = page.locator("article img").first.bounding_box()
        assert box["y"] + box["height"] <= DESKTOP["height"]


def test_code_unfolds_and_a_figure_downloads(visit):
    with visit("index.html") as page:
        page.wait_for_url("**/notebooks/*.html")
        folded = page.locator("article details.hide").first
        expect(folded.locator(".cell_input")).to_be_hidden()
        folded.locator("summary").click()
        expect(folded.locator(".cell_input")).to_be_visible()
        with page.expect_download() as download:
            page.locator("p.downloads a[download]", has_text="PDF").first.click()
        assert Path(download.value.path()).read_bytes().startswith(b"%PDF")


def test_search_finds_a_page(visit):
    with visit("search.html?q=luminosity") as page:
        page.locator("#search-results li a").first.click()
        expect(page.locator("article.bd-article")).to_contain_text(re.compile("luminosit", re.I))


def test_phone_menu_reaches_the_chapters(visit):
    with visit(CHAPTERS[0]) as page:
        page.set_viewport_size(PHONE)
        page.locator(".primary-toggle:visible").first.click()
        page.locator(".bd-docs-nav a", has_text="Bibliography").click()
        page.wait_for_url("**/bibliography.html")
