"""Every page of the built book, opened from the disk in headless Chromium with the network cut off."""

import os
import re
import shutil
from functools import cache
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect, sync_playwright

BOOK = Path(__file__).parents[2] / "_build" / "html"
PAGES = sorted(name for path in BOOK.rglob("*.html") if (name := path.relative_to(BOOK).as_posix())[0] != "_")
PAGES.append("_listings/dvclib.schemes.contests.html")  # one stands for all listings of the source
WITH_SLIDERS = [name for name in PAGES if 'class="dvclib-slider"' in (BOOK / name).read_text(encoding="utf-8")]
# A paper's lesson has its experiments beside it.
LESSONS = [name for name in PAGES if "_lesson" in name and name.replace("_lesson", "") in PAGES]
WIDTHS = {"desktop": 1280, "phone": 360}
SCREEN_HEIGHT = 900

# The text that a reader sees, without code and typeset mathematics.
PROSE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll("pre, code, script, style, mjx-container, dt.sig").forEach(node => node.remove());
    return copy.textContent;
}"""
RAW_TEX = re.compile(r"\\[a-zA-Z]{2,}|\\[(\[]|\$\$|\$[^$\s][^$\n]*\$|\{(?:cite|doc|py|ref|download)[:\w]*\}")
PLAY = """async video => {
    video.scrollIntoView();
    await video.play();
    await new Promise(resolve => video.requestVideoFrameCallback(resolve));
    video.pause();
    return video.videoWidth;
}"""


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", ""), "chromium", "google-chrome", "chromium-browser"]
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium, or name its program in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a page, and returns it with the list of what has gone wrong on it so far."""
    context = browser.new_context(offline=True, has_touch=True)
    context.set_default_timeout(120_000)

    def open_page(name, width):
        page, faults = context.new_page(), []
        page.set_viewport_size({"width": width, "height": SCREEN_HEIGHT})
        page.on("console", lambda message: message.type == "error" and faults.append(f"console: {message.text}"))
        page.on("pageerror", lambda error: faults.append(f"script: {error}"))
        page.on("requestfailed", lambda request: faults.append(f"failed: {request.url[:200]}"))
        page.on("request", lambda request: request.url.startswith("http") and faults.append(f"network: {request.url}"))
        page.goto(f"{BOOK.as_uri()}/{name}")
        page.evaluate("async () => { await window.MathJax?.startup?.promise; await document.fonts.ready; }")
        return page, faults

    yield open_page
    context.close()


@cache
def anchors(path):
    return set(map(unescape, re.findall(r'\b(?:id|name)="([^"]*)"', path.read_text(encoding="utf-8"))))


def is_broken(link):
    address = urlsplit(link)
    if address.scheme != "file":
        return False
    path = Path(url2pathname(address.path))
    if not (path.is_file() and path.is_relative_to(BOOK)):
        return True
    return bool(address.fragment) and unquote(address.fragment) not in anchors(path)


def test_the_book_is_built():
    assert "index.html" in PAGES, "run `make book` first"
    assert len(LESSONS) == 5
    assert len(WITH_SLIDERS) >= 3


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
@pytest.mark.parametrize("name", PAGES)
def test_page(visit, name, width):
    page, faults = visit(name, width)
    page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")

    def each(selector, script):
        return page.eval_on_selector_all(selector, f"nodes => nodes.map(node => {script}).filter(Boolean)")

    faults += [f"link: {link}" for link in set(each("a[href]", "node.href")) if is_broken(link)]
    faults += each("img", "!node.naturalWidth && `image: ${node.src.slice(0, 200)}`")
    faults += each("[data-mjx-error]", "`TeX: ${node.dataset.mjxError}`")
    # MathJax shows a command that it does not know in red.
    faults += each("mjx-container [fill=red]", "`TeX: ${node.closest('mjx-container').textContent}`")
    faults += each(".math", "!node.querySelector('mjx-container') && `not typeset: ${node.textContent}`")
    faults += [f"raw markup: {text}" for text in RAW_TEX.findall(page.evaluate(PROSE))]
    faults += each(".dvclib-figure", "!node.parentNode.querySelector('.dvclib-links') && `no links: ${node.innerText}`")
    faults += ["a video has no picture" for video in page.locator("video").all() if not video.evaluate(PLAY)]
    faults += each(".cell_input pre", "getComputedStyle(node).whiteSpace != 'pre' && 'code wraps'")
    faults += each("table.dvclib-sentences", "node.scrollWidth > node.parentNode.clientWidth + 1 && 'sentences scroll'")
    if width == WIDTHS["phone"]:
        faults += each(".dvclib-sentences td", "node.offsetHeight && !node.innerText.trim() && 'a label stands alone'")
    if (wide := page.evaluate("document.documentElement.scrollWidth")) > width:
        faults.append(f"scrolls sideways: {wide} pixels")
    assert faults == []


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_at_most_15_screens_and_opens_with_what_we_found(visit, name):
    page, _ = visit(name, 1440)
    assert page.evaluate("document.documentElement.scrollHeight") <= 15 * SCREEN_HEIGHT
    expect(page.locator(".dvclib-box").first).to_contain_text("What we found")
    expect(page.locator(".dvclib-box").first).to_be_in_viewport()
    assert page.locator("a.dvclib-api:visible").count()
    solution = page.locator("details.dvclib-solution").first
    expect(solution.locator("p").first).to_be_hidden()
    solution.get_by_text("Solution", exact=True).click()
    expect(solution.locator("p").first).to_be_visible()


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_each_slider_changes_its_picture_by_key_and_by_touch(visit, name, width):
    page, faults = visit(name, width)
    for figure in page.locator(".dvclib-slider").all():

        def pictures(figure=figure):
            """The pixels on the screen, without the titles, which would change by themselves."""
            return [picture.screenshot() for picture in figure.locator("img").all()]

        for slider in figure.locator("input").all():
            slider.press("Home")
            first = pictures()
            slider.press("ArrowRight")
            second = pictures()
            slider.tap(position={"x": slider.bounding_box()["width"] - 2, "y": 10})
            expect(slider).to_have_value(slider.get_attribute("max"))
            assert first != second
            assert first != pictures()
    assert page.url.endswith(name), "the arrow keys must not turn the page"
    assert faults == []


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_search(visit, width):
    page, faults = visit("index.html", width)
    page.locator(".search-button__button:visible").last.click()
    page.keyboard.type("papermill\n")
    expect(page.locator(".search-summary")).to_contain_text("found", timeout=120_000)
    assert page.locator("ul.search a[href^='rerun.html']").count()
    page.wait_for_load_state("networkidle")
    assert faults == []
