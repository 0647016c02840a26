"""Finding one's way in the forecast page. Each check works on the pages of samples.py."""

import html
from pathlib import Path
from typing import Any

from . import require
from .browser import Screen, press
from .samples import CROWD, KANSAS_CITY

# Where a bubble covers the dot of another station, the bubble's middle and that dot.
COVERED = r"""() => {
  const { left, top } = document.getElementById("map").getBoundingClientRect();
  const dots = [...document.querySelectorAll("#map .dots")]
    .flatMap((path) => [...path.getAttribute("d").matchAll(/M(\S+) ([^h]+)/g)]);
  return [...document.querySelectorAll(".bubble circle")].flatMap((circle) => {
    const [x, y] = [circle.cx.baseVal.value, circle.cy.baseVal.value];
    return dots.filter((dot) => Math.abs(Math.hypot(dot[1] - x, dot[2] - y) - 9) < 3)
      .map((dot) => [[left + x, top + y], [left + +dot[1], top + +dot[2]]]);
  });
}"""


def chosen(page: Any) -> list[str]:
    texts = page.locator("[aria-pressed=true]:visible, select:visible :checked").all_text_contents()
    return [page.inner_text("h1"), *texts]


def choices_in_links(screen: Screen, folder: Path) -> None:
    """Units, zone, measure, span and issue outlast a reload, and go with a link to another reader."""
    path = folder / "issues.html"
    with screen.open(path) as page:
        press(page, "°F", "kt", "UTC")
        page.locator("#measures").get_by_text("Top wind").click()
        page.select_option("#issues", index=0)
        page.select_option("#spans", index=2)
        for _ in ("overview", "station"):
            expected = chosen(page)
            page.reload()
            require(chosen(page) == expected, f"a reload makes {chosen(page)} of {expected}")
            with screen.open(path, page.url.partition("#")[2]) as other:
                require(chosen(other) == expected, f"a link makes {chosen(other)} of {expected}")
            if page.is_visible("#overview"):
                page.locator(".row a").first.click()
                page.locator("#station").wait_for()
                require({"°F", "kt", "UTC"} < set(chosen(page)), "a station loses the choices")
        press(page, "mph")
        page.go_back()
        page.locator("#overview").wait_for()
        require("mph" in chosen(page), "Back undoes a unit")
        page.goto((folder / "us.html").as_uri())
        require({"°F", "mph", "UTC"} < set(chosen(page)), "the next run's page forgets the units")


def tap_on_bubble(screen: Screen, folder: Path) -> None:
    with screen.open(folder / "crowd.html") as page:
        page.locator("#map").scroll_into_view_if_needed()
        covered = page.evaluate(COVERED)
        require(len(covered) > 0, "no bubble of the sample covers a dot")
        opened = []
        for place in covered[0]:
            page.locator("#map").scroll_into_view_if_needed()
            page.mouse.click(*place)
            page.locator("#station").wait_for()
            opened.append(page.inner_text("h1"))
            page.go_back()
            page.locator("#overview").wait_for()
        require(opened[0] == opened[1], f"the bubble of {opened[0]} opens {opened[1]}")


def place_in_list(screen: Screen, folder: Path) -> None:
    with screen.open(folder / "crowd.html") as page:
        page.click("#more")
        link = page.locator(".row a").nth(80)
        for go_back in (page.go_back, page.get_by_role("link", name="All stations").click):
            link.scroll_into_view_if_needed()
            before = link.bounding_box()
            link.click()
            page.locator("#station").wait_for()
            go_back()
            page.locator("#overview").wait_for()
            require(link.bounding_box() == before, "the list has lost its place")


def all_stations_after_search(screen: Screen, folder: Path) -> None:
    with screen.open(folder / "crowd.html") as page:
        page.fill("#search", "farm 117")
        page.press("#search", "Enter")
        page.get_by_role("link", name="All stations").click()
        page.locator("#overview").wait_for()
        is_whole = page.is_visible("#more") and str(CROWD) in page.inner_text("#more")
        require(is_whole and not page.input_value("#search"), "All stations is still filtered")


def unknown_link(screen: Screen, folder: Path) -> None:
    for name, link, said in (
        ("us", "%3Cb%3EKXYZ", "no station “<b>KXYZ”"),
        ("models", "100%", "no station “100%”"),
        ("us", f"{KANSAS_CITY}?issue=2001-01-01T00&wind=x&span=y", "no forecast issued at 2001"),
    ):
        with screen.open(folder / f"{name}.html", link) as page:
            require(said in page.inner_text("main"), f"#{link} is passed over in silence")
            screen.look(page, "unknown-link")


def in_a_notebook(screen: Screen, folder: Path) -> None:
    """The Python package shows the page in a frame that has no storage and no address."""
    text = (folder / "us.html").read_text().replace("<head>", '<head><base href="about:srcdoc">')
    notebook = folder / "notebook.html"
    frame = f'srcdoc="{html.escape(text)}" sandbox="allow-scripts" width="100%" height="700"'
    notebook.write_text(f"<!doctype html><iframe {frame}></iframe>")
    with screen.open(notebook) as page:
        inside = page.frame_locator("iframe")
        press(inside, "°F")
        inside.locator(".row a").first.click()
        inside.locator("h3", has_text="Temperature, °F").wait_for()
        inside.get_by_role("link", name="All stations").click()
        inside.locator("#overview").wait_for()


CHECKS = [
    choices_in_links,
    tap_on_bubble,
    place_in_list,
    all_stations_after_search,
    unknown_link,
    in_a_notebook,
]
