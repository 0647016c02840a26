"""Opens pages in Chromium, and checks what must hold of any page."""

import importlib
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from . import require

SCREENS = {
    "desktop": (1280, 960),
    "laptop": (1100, 760),
    "phone": (390, 844),
    "small-phone": (360, 740),
}
READERS_ZONE = "Asia/Kolkata"
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DEAD_LINKS = """() => [...document.querySelectorAll('a[href^="#"]')].map((link) => link.hash)
    .filter((hash) => hash && !document.getElementById(decodeURIComponent(hash.slice(1))))"""


@dataclass
class Screen:
    browser: Any
    name: str
    gallery: Path | None

    @contextmanager
    def open(
        self, path: Path, link: str = "", now: datetime | None = None, scripts: bool = True
    ) -> Iterator[Any]:
        """A page that, when the block ends, has logged nothing and fetched nothing.

        `link` follows the `#` of its address, and the reader's clock stands at `now`.
        """
        width, height = SCREENS[self.name]
        page = self.browser.new_page(
            viewport={"width": width, "height": height},
            device_scale_factor=1.5,
            timezone_id=READERS_ZONE,
            java_script_enabled=scripts,
        )
        faults: list[str] = []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        requests: list[str] = []
        page.on("request", lambda request: requests.append(request.url))
        if now:
            page.clock.install(time=now - timedelta(minutes=1))
            page.clock.pause_at(now)
        page.goto(path.as_uri() + (link and f"#{link}"))
        yield page
        faults += [url for url in requests if not url.startswith("file:")]
        require(not faults, f"{path.name} on a {self.name}: {faults}")
        page.close()

    def look(self, page: Any, view: str) -> None:
        """The view fits the screen, and shows no value that a script failed to make."""
        fits = page.evaluate("document.documentElement.scrollWidth") <= SCREENS[self.name][0]
        require(fits, f"{view} is wider than a {self.name}")
        text = page.locator("main").evaluate("(main) => main.outerHTML")
        require("NaN" not in text and "undefined" not in text, f"{view} shows NaN or undefined")
        if self.gallery:
            for scheme in ("dark", "light"):
                page.emulate_media(color_scheme=scheme)
                path = self.gallery / f"{view}-{self.name}-{scheme}.png"
                page.screenshot(path=path, full_page=True)


def screens(gallery: Path | None, names: tuple[str, ...]) -> Iterator[Screen]:
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    require(chromium is not None, "Chromium is not on the PATH")
    with importlib.import_module("playwright.sync_api").sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=OFFLINE)
        for name in names:
            yield Screen(browser, name, gallery)
        browser.close()


def press(page: Any, *buttons: str) -> None:
    for name in buttons:
        page.get_by_role("button", name=name, exact=True).click()


def unfold(page: Any) -> None:
    page.locator("details").evaluate_all("(all) => all.forEach((each) => each.open = true)")
