"""The built site, in a real browser. Run with `make test-site`."""

import os
import shutil
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest
import yaml

from tools.notebooks import ROOT

pytestmark = pytest.mark.site
SITE = ROOT / "_build/html"
TOC = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [TOC["root"], *(entry["file"] for part in TOC["parts"] for entry in part["chapters"])]
CHAPTER = "book/01-fixed-width-intervals"


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def address():
    assert SITE.is_dir(), "build the site first: make book"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = [os.environ.get("CHROMIUM", "chromium"), "google-chrome", "chromium-browser"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.fail(
            "No Chromium on PATH. Install one (Debian: apt install chromium), "
            "or set CHROMIUM to the path of Chromium or Chrome.",
            pytrace=False,
        )
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, address):
    """A tab that fails its test on an outside request, a missing file or a script error."""
    tab, faults = browser.new_page(), []

    def keep_local(route):
        if route.request.url.startswith(address):
            route.continue_()
        else:
            faults.append(f"outside request: {route.request.url}")
            route.abort()

    tab.route("**/*", keep_local)
    tab.on("response", lambda response: response.status < 400 or faults.append(response.url))
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.set_default_timeout(90_000)
    yield tab
    tab.close()
    assert faults == []


def visit(page, address, name):
    page.goto(f"{address}{name}.html")
    page.evaluate("window.MathJax?.startup?.promise")


@cache
def html_of(path):
    return path.read_text(encoding="utf-8")


def is_broken(link):
    parts = urlsplit(link)
    target = SITE / unquote(parts.path).lstrip("/")
    if not target.is_file():
        return True
    return bool(parts.fragment) and f'id="{unquote(parts.fragment)}"' not in html_of(target)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_typeset_whole_and_fits_a_phone(page, address, name):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, address, name)
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")

    def each(selector, expression):
        return page.eval_on_selector_all(selector, f"all => all.map(e => {expression})")

    assert each("article .math:not(:has(mjx-container))", "e.textContent") == []
    # MathJax writes an unknown macro in red, and not as an error.
    assert each("mjx-merror, mjx-mtext[style*='red']", "e.outerHTML") == []
    assert not any(
        each(
            "article :is(p, td, th, li)",
            "[...e.childNodes].some(n => n.nodeType == 3 && /\\$|:::/.test(n.data))",
        )
    )
    assert all(each("article img", "e.naturalWidth > 0 && e.alt.length > 0"))
    links = {link for link in each("a[href]", "e.href") if link.startswith(address)}
    assert len(links) >= len(PAGES) and sorted(filter(is_broken, links)) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    # Something wide must scroll in a box of its own; being cut off by the page is no better.
    spills = """e => {
        if (e.getBoundingClientRect().right <= 391 || e.closest('mjx-assistive-mml')) return false;
        for (let box = e.parentElement; box.tagName != 'ARTICLE'; box = box.parentElement)
            if (['auto', 'scroll'].includes(getComputedStyle(box).overflowX)) return false;
        return e.parentElement.textContent.slice(0, 80);
    }"""
    assert (
        list(filter(None, each("article :is(table, pre, img, code, mjx-math)", f"({spills})(e)")))
        == []
    )


def test_the_front_door_leads_to_the_index(page, address):
    page.goto(address)
    page.wait_for_url(f"**/{TOC['root']}.html")
    assert page.locator("article img").count() == 1


def test_search_finds_kurtosis(page, address):
    page.goto(f"{address}search.html?q=kurtosis")
    page.locator(f"ul.search a[href*='{CHAPTER}']").first.wait_for()
    assert page.locator("ul.search li").count() > 1


def test_a_solution_unfolds(page, address):
    visit(page, address, CHAPTER)
    solution = page.locator(".solution").first
    folded = solution.bounding_box()["height"]
    solution.locator(".admonition-title").click()
    page.wait_for_function(
        "([box, was]) => box.offsetHeight > 2 * was", arg=[solution.element_handle(), folded]
    )
    assert "minimum" in solution.inner_text()


def test_the_menu_opens_on_a_phone(page, address):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, address, TOC["root"])
    page.locator("button.primary-toggle:visible").first.click()
    page.get_by_role("link", name="Notation", exact=True).first.click()
    page.wait_for_url("**/notation.html")
