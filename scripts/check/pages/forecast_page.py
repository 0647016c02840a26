"""Uses the forecast page as a reader would, and compares what it shows with the data files."""

import re
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from . import require
from .browser import READERS_ZONE, press, unfold

Rows = list[dict[str, str]]
POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]
# The page holds the files' thousandths, so only floating point separates the two.
PACKING = 1e-4
CELLS = "(rows) => rows.map((row) => [...row.children].map((cell) => cell.innerText))"
# Labels that overlap another label or a line, and text that leaves its card or wraps in it.
CLASHES = """() => {
  const box = (node) => node.getBoundingClientRect();
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  const labels = [...document.querySelectorAll(".plot text, .span h2 small, .figure dd")];
  const others = [...labels, ...document.querySelectorAll(".plot .line, .plot .arrow")];
  const crossed = labels.filter((a) => others.some((b) => a !== b && meet(box(a), box(b))));
  const spilt = [...document.querySelectorAll(".span *, .plot text")].filter((node) => {
    const [own, card] = [box(node), box(node.closest(".card"))];
    return own.width > 0 && (own.left < card.left || own.right > card.right);
  });
  const wrapped = [...document.querySelectorAll(".chance span, .figure dd")]
    .filter((node) => box(node).height > 2 * parseFloat(getComputedStyle(node).fontSize));
  return [...crossed, ...spilt, ...wrapped].map((node) => node.textContent);
}"""


def numbers(text: str) -> list[float]:
    return [float(it) for it in re.findall(r"-?\d+\.?\d*", text.replace("\u2212", "-"))]


def require_shown(text: str, expected: list[float], within: float, what: str) -> None:
    found = numbers(text)
    agree = all(abs(a - b) <= within + PACKING for a, b in zip(found, expected, strict=False))
    require(agree and len(found) >= len(expected), f"{what} shows {text!r}, not {expected}")


def banded(row: dict[str, str], name: str) -> list[float]:
    return [float(row[name + end]) for end in ("", "_q10", "_q90")]


def read_hours(page: Any, sheets: str = "Forecast|More") -> Rows:
    """Each hour's cells by their heads, from all the sheets whose names start so."""
    names = [it for it in page.locator("#sheets button").all_inner_texts() if re.match(sheets, it)]
    tables = []
    for name in reversed(names or [""]):
        if name:
            press(page, name)
        unfold(page)
        heads = page.locator("#hours thead").first.locator("th")
        titles = heads.evaluate_all("(all) => all.map((it) => it.ariaLabel)")
        rows = page.locator("#hours tbody tr").evaluate_all(CELLS)
        tables.append([list(zip(titles, cells, strict=True)) for cells in rows])
    return [dict(cell for part in parts for cell in part) for parts in zip(*tables, strict=True)]


def check_layout(page: Any) -> None:
    clashes = page.evaluate(CLASHES)
    require(not clashes, f"these collide, spill or wrap at {page.viewport_size}: {clashes}")


def check_hours(page: Any, hours: Rows) -> None:
    titles = {"temperature": "Temperature, °C", "wind_speed": "Wind, m/s"}
    titles |= {"dew_point": "Dew point, °C"} if "dew_point" in hours[0] else {}
    for shown, hour in zip(read_hours(page), hours, strict=True):
        for name, title in titles.items():
            require_shown(shown[title], [float(hour[name])], 0.05, title)
        require_shown(shown["Frost"], [100 * float(hour["frost_probability"])], 0.5, "frost")
        if "wind_direction" in hour and shown["From"]:
            off = 45 * POINTS.index(shown["From"].strip()) - float(hour["wind_direction"])
            require(abs((off + 180) % 360 - 180) <= 22.6, f"the wind is not from {shown['From']}")
    bands = page.locator("#hours td.temperature small").all_inner_texts()
    for band, hour in zip(bands, hours, strict=True):
        require_shown(band, banded(hour, "temperature")[1:], 0.5, "a band")
    has_arrows = page.locator(".plot .arrow").count() >= 12
    require(has_arrows == ("wind_direction" in hours[0]), "the wind's arrows are amiss")
    has_line = page.locator(".plot .line.dew_point").count() == 1
    require(has_line == ("dew_point" in hours[0]), "the dew point's line is amiss")


def check_days(page: Any, days: Rows) -> None:
    for card, day in zip(page.locator(".span.day").all(), days, strict=True):
        names = ("temperature_max", "temperature_min", "wind_speed_max")
        for figure, name in zip(card.locator(".figure").all(), names, strict=True):
            require_shown(figure.inner_text(), banded(day, name), 0.5, name)
        chance = card.locator(".chance.cold").inner_text()
        require_shown(chance, [100 * float(day["frost_probability"])], 0.5, "a day's frost")
    tonight = page.locator(".span.night .chance.cold").first.inner_text()
    require_shown(tonight, [100 * float(days[1]["frost_probability_night"])], 0.5, "tonight")
    require("undecided" not in page.inner_text("main"), "the page speaks jargon")


def check_weather(page: Any, hours: Rows, days: Rows) -> None:
    """The gusts, humidity, rain and cloud of the hours and the days, and then the rain in inches."""
    titles = {"wind_gust": "Gust, m/s", "relative_humidity": "Humidity, %"}
    titles |= {"precipitation": "Rain, mm", "cloud_cover": "Cloud, %"}
    for shown, hour in zip(read_hours(page), hours, strict=True):
        for name, title in titles.items():
            require_shown(shown[title], [float(hour[name])], 0.5, title)
    for card, day in zip(page.locator(".span.day .weather").all(), days, strict=True):
        figures = [float(day[it]) for it in ("precipitation_sum", "precipitation_probability")]
        expected = [figures[0], 100 * figures[1], float(day["wind_gust_max"])]
        require_shown(card.inner_text(), expected, 0.5, "a day's rain and gusts")
    page.get_by_role("button", name="in", exact=True).click()
    inches = page.locator(".weather .precipitation").first.inner_text()
    require_shown(inches, [float(days[0]["precipitation_sum"]) / 25.4], 0.005, "rain in inches")


def check_night(page: Any, hours: float) -> None:
    """The longest shaded stretch lasts `hours`, measured against the lines at midnight."""
    plot = page.locator(".plot").first
    widths = plot.locator(".dark").evaluate_all("(all) => all.map((it) => it.width.baseVal.value)")
    lines = plot.locator(".midnight").evaluate_all("(all) => all.map((it) => it.x1.baseVal.value)")
    shaded = 24 * max(widths) / (lines[1] - lines[0])
    require(abs(shaded - hours) < 0.25, f"the night lasts {shaded:.2f} hours, not {hours}")


def check_switches(page: Any, first: dict[str, str]) -> None:
    """`first` is the CSV's row of lead 1."""
    for label in ("°F", "mph"):
        page.get_by_role("button", name=label, exact=True).click()
    page.locator("#chart").press("ArrowRight")
    for style, expected in (
        ("temperature", float(first["temperature"]) * 1.8 + 32),
        ("wind_speed", float(first["wind_speed"]) / 0.44704),
    ):
        require_shown(
            page.locator(f"#readout .{style} td").first.inner_text(), [expected], 0.05, style
        )
    for label, zone in (("UTC", "UTC"), ("My time", READERS_ZONE)):
        page.get_by_role("button", name=label, exact=True).click()
        time = datetime.fromisoformat(first["valid_time"]).astimezone(ZoneInfo(zone))
        shown = page.locator("#hours tbody th").first.text_content()
        require(shown == f"{time:%H:%M}", f"{label} starts at {shown}, not {time}")


def check_overview(page: Any, days: Rows) -> None:
    """The table ranks the stations by a day's frost, and the map leads to the first of them."""
    date = days[1]["date"]
    page.locator("#measures").get_by_text("Frost").click()
    page.select_option("#spans", label=f"{datetime.fromisoformat(date):%a %-d %b}")
    chances = {
        it["station"]: 100 * float(it["frost_probability"]) for it in days if it["date"] == date
    }
    ids = page.locator(".row .id").all_inner_texts()
    shown = " ".join(page.locator(".row .sorted").all_inner_texts())
    require(sorted(ids) == sorted(chances), "the table lacks a station")
    require_shown(shown, [chances[it] for it in ids], 0.5, "the table")
    require(numbers(shown) == sorted(numbers(shown), reverse=True), "the table is out of order")
    before = page.locator(".bubble").first.bounding_box()
    page.click("#zoom-out")
    require(page.locator(".bubble").first.bounding_box() != before, "the map does not zoom")
    page.click("#zoom-in")
    page.locator(".bubble").first.click()
    page.locator("#station").wait_for()
    require(ids[0] in page.inner_text("#place"), "the map opened another station")
    page.click("#next")
    page.locator("#place", has_text=ids[1]).wait_for()
    page.go_back()
    page.locator("#overview").wait_for()
