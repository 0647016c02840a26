"""What the forecast page must tell its reader. Each check works on the pages of samples.py."""

import importlib
import json
import re
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from . import read_rows, require
from .browser import Screen, press, unfold
from .forecast_page import check_layout, numbers, read_hours, require_shown
from .samples import CROWD, KANSAS_CITY, LATE, MODELS, NEW, US_ISSUE

HOUR = timedelta(hours=1)
KANSAS_OFFSET = -6 * HOUR


def require_text(page: Any, *expected: str, absent: tuple[str, ...] = ()) -> None:
    text = " ".join(page.inner_text("main").split())
    for words in expected:
        require(words in text, f"the page does not say {words!r}")
    for words in absent:
        require(words not in text, f"the page says {words!r}")


def kansas_rows(path: Path) -> list[dict[str, str]]:
    return [row for row in read_rows(path) if row["station"] == KANSAS_CITY]


def tonight(screen: Screen, folder: Path) -> None:
    """Tonight follows the reader's clock, and its card says when it is coldest."""
    hours, days = kansas_rows(folder / "us.csv"), kansas_rows(folder / "us-days.csv")
    # At 13:30, at 02:00 in that night, and at 07:00 when the next one is meant.
    for age, night in ((5.5, 0), (18, 0), (23, 1)):
        with screen.open(folder / "us.html", KANSAS_CITY, US_ISSUE + age * HOUR) as page:
            cards = page.locator(".span.night", has_text="Tonight")
            require(cards.count() == 1, f"{cards.count()} cards say tonight")
            leads = hours[9 + 24 * night : 24 + 24 * night]
            coldest = min(leads, key=lambda row: float(row["temperature"]))
            time = datetime.fromisoformat(coldest["valid_time"]) + KANSAS_OFFSET
            require(f"Coldest at about {time:%H:%M}" in cards.inner_text(), "no coldest hour")
            chance = 100 * float(days[night + 1]["frost_probability_night"])
            require_shown(cards.locator(".chance.cold").inner_text(), [chance], 0.5, "tonight")
            bottom = cards.evaluate("(card) => card.getBoundingClientRect().bottom")
            require(bottom < page.viewport_size["height"], "tonight is not on the first screen")
            check_layout(page)
            screen.look(page, f"tonight-{age}")
    with screen.open(folder / "us.html", "", US_ISSUE + 5 * HOUR) as page:
        page.select_option("#spans", label="Mon night")
        by_date = page.inner_text("#stations")
        page.select_option("#spans", label="Tonight")
        require(page.inner_text("#stations") == by_date, "the overview's tonight is another night")


def present_hour(screen: Screen, folder: Path) -> None:
    """The chart, the table and a line at the top mark the present, and move on with it."""
    hours = kansas_rows(folder / "us.csv")
    with screen.open(folder / "us.html", KANSAS_CITY, US_ISSUE + 16 * HOUR) as page:
        require(page.locator(".present line").count() > 0, "the chart does not mark the present")
        mark = page.locator(".present line").first.get_attribute("x1")
        midnights = page.locator(".plot").first.locator(".midnight").all()
        require(mark in [it.get_attribute("x1") for it in midnights], "the mark is not at midnight")
        for lead, time in ((16, "00:00"), (17, "01:00")):
            row = page.locator("#hours [aria-current]")
            require(row.is_visible() and time in row.inner_text(), f"{time} is not marked")
            expected = [float(hours[lead - 1]["temperature"])]
            require_shown(page.locator("#now b").first.inner_text(), expected, 0.5, "now")
            page.clock.fast_forward("01:00:00")


def age(screen: Screen, folder: Path) -> None:
    """An old forecast says so, and one of the past has no now and no tonight."""
    for hours, said, unsaid in (
        (5.5, ["Issued 5 hours ago"], ("Old forecast", "Past forecast")),
        (30, ["Issued 30 hours ago", "Old forecast", "Tonight"], ("Past forecast",)),
        (240, ["Issued 10 days ago", "Past forecast"], ("Tonight", "Today", "Now")),
        (-5, [], (" ago", "Tonight", "Today", "Now")),
    ):
        with screen.open(folder / "us.html", KANSAS_CITY, US_ISSUE + hours * HOUR) as page:
            require_text(page, *said, absent=unsaid)
            is_marked = page.locator(".present, [aria-current]").count() > 0
            require(is_marked == (0 < hours < 72), f"the present is amiss after {hours} hours")
            screen.look(page, f"age-{hours}")


def track_record(screen: Screen, folder: Path) -> None:
    """A job's page leads to its report, and a page without one has no dead link."""
    with screen.open(folder / "job/latest/forecast.html") as page:
        link = page.get_by_role("link", name="Track record")
        require(link.count() == 1, "nothing leads to the track record")
        link.click()
        page.wait_for_url("**/report.html")
    with screen.open(folder / "job/runs/2013-11-11T00Z/forecast.html") as page:
        require_text(page, absent=("Track record",))


def warned_stations(screen: Screen, folder: Path) -> None:
    """The overview counts, finds and marks the stations that have warnings."""
    with screen.open(folder / "crowd.html", "", datetime.fromisoformat("2020-01-06T01Z")) as page:
        require_text(page, "2 with warnings")
        screen.look(page, "crowd")
        press(page, "2 with warnings")
        rows = page.locator(".row").all_inner_texts()
        require(len(rows) == 2, f"it lists {rows}")
        require(LATE in rows[0] and "Old data" in rows[0], f"no headline in {rows[0]}")
        require(NEW in rows[1] and "No forecast" in rows[1], f"no headline in {rows[1]}")
        require(page.locator("#map .warned").count() == 2, "the map does not mark them")
        screen.look(page, "warned")


def plain_warnings(screen: Screen, folder: Path) -> None:
    now = datetime.fromisoformat("2020-01-06T01Z")
    with screen.open(folder / "crowd.html", LATE, now) as page:
        require_text(
            page,
            "The last wind speed reading is 9 hours old",
            "may have missed a recent change in the weather",
            absent=("wind_speed", "guidance"),
        )
        screen.look(page, "warning")
    with screen.open(folder / "crowd.html", NEW, now) as page:
        require_text(page, "No forecast. Too little history", absent=("wind_speed",))
        screen.look(page, "no-forecast")


def meaning_of_events(screen: Screen, folder: Path) -> None:
    with screen.open(folder / "us.html", "", US_ISSUE + HOUR) as page:
        page.locator("#measures").get_by_text("Gale").click()
        require_text(page, "Gale. The chance of wind at least 17.2 m/s in any hour")
        press(page, "mph")
        require_text(page, "wind at least 38.5 mph")


def night_cut_short(screen: Screen, folder: Path) -> None:
    """It has figures, says where it ends, and has no less chance of frost than its hours."""
    ogden = "725750-24126"
    hours = [row for row in read_rows(folder / "us.csv") if row["station"] == ogden]
    least = max(100 * float(row["frost_probability"]) for row in hours[-14:])
    with screen.open(folder / "us.html", "", US_ISSUE + HOUR) as page:
        page.select_option("#spans", label="Wed night")
        require_text(page, absent=("no forecast", "too few hours"))
        row = page.locator(".row", has_text=ogden)
        end = row.get_by_text("to 07:00")
        is_legible = end.count() == 1 and end.evaluate("(it) => it.scrollWidth <= it.clientWidth")
        require(is_legible, "the row does not say where the night ends")
        [chance] = numbers(row.locator(".sorted").inner_text())
        require(least > 20 and least - 0.5 <= chance, f"{chance} % is under an hour's {least}")
        screen.look(page, "cut-night")
        row.locator("a").click()
        card = page.locator(".span.night", has_text="Wed night to 07:00")
        require_shown(card.locator(".chance.cold").inner_text(), [chance], 0, "its card")


def rule_in_chosen_units(screen: Screen, folder: Path) -> None:
    with screen.open(folder / "models.html") as page:
        press(page, "km/h")
        require_text(page, "Wind > 7.2 km/h", "Spray means wind below 6 km/h", absent=("m/s",))


def raw_models(screen: Screen, folder: Path) -> None:
    """Each has a solid line, a column with the JSON's values, and a weight that is explained."""
    case = json.loads((folder / "models.json").read_text())["forecasts"][0]
    now = datetime.fromisoformat("2024-10-03T09:20Z")
    with screen.open(folder / "models.html", "", now) as page:
        style = page.locator(".plot .source").first.evaluate(
            "(line) => [getComputedStyle(line).opacity, getComputedStyle(line).strokeWidth]"
        )
        require(style[0] == "1" and numbers(style[1])[0] >= 1.5, f"a model is faint: {style}")
        require_text(page, "Its weight is its share of the forecast")
        legend = page.locator(".legend.sources").first.inner_text()
        total = sum(int(it) for it in re.findall(r"weight (\d+)", legend))
        require(abs(total - 100) <= 2, f"the weights add up to {total}")
        screen.look(page, "models")
        for name, title in (("temperature", "Temperature"), ("wind_speed", "Wind")):
            table = read_hours(page, f"{title} by model")
            for model in MODELS:
                values = case["sources"][model]["variables"][name]["raw"]
                for row, raw in zip(table, values, strict=True):
                    require_shown(row[model], [] if raw is None else [raw], 0.05, model)
        screen.look(page, "by-model")


def rounding(screen: Screen, folder: Path) -> None:
    """A value such as 13.497 is rounded once."""
    days = read_rows(folder / "crowd-days.csv")
    traps = [
        (day, place, float(day[name]))
        for day in days
        for place, name in enumerate(("temperature_max", "temperature_min", "wind_speed_max"))
        if re.search(r"\.49[5-9]$", day[name])
    ]
    require(len(traps) > 0, "the sample has no value just under a half")
    for day, place, value in traps[:3]:
        with screen.open(folder / "crowd.html", day["station"]) as page:
            title = f"{datetime.fromisoformat(day['date']):%a %-d %b}"
            shown = page.locator(".span.day", has_text=title).locator(".value").nth(place)
            require(numbers(shown.inner_text()) == [round(value)], f"{value} is shown otherwise")


def table_fits(screen: Screen, folder: Path) -> None:
    """No sheet of the hours scrolls sideways, and no cell runs into the next."""
    too_wide = """() => [...document.querySelectorAll("#hours *")]
        .filter((node) => node.clientWidth > 0 && node.scrollWidth > node.clientWidth + 1)
        .map((node) => node.innerText.slice(0, 40))"""
    for name, station in (("models", ""), ("us", "727676-24013")):
        with screen.open(folder / f"{name}.html", station) as page:
            for units in (("°C", "m/s"), ("°F", "km/h")):
                press(page, *units)
                for sheet in range(max(page.locator("#sheets button").count(), 1)):
                    if page.is_visible("#sheets"):
                        page.locator("#sheets button").nth(sheet).click()
                    unfold(page)
                    spilt = page.evaluate(too_wide)
                    require(not spilt, f"the hours of {name} do not fit: {spilt[:3]}")


def printed(screen: Screen, page: Any, name: str) -> str:
    """The text that lies on the paper, within its edges."""
    data = page.pdf(format="A4")
    if screen.gallery:
        (screen.gallery / f"{name}-{screen.name}.pdf").write_bytes(data)
    sheets = importlib.import_module("pypdfium2").PdfDocument(data)
    return " ".join(" ".join(it.get_textpage().get_text_bounded() for it in sheets).split())


def printing(screen: Screen, folder: Path) -> None:
    """Paper has all of the chart, every hour, every bubble of the map, and every station."""
    with screen.open(folder / "us.html", KANSAS_CITY, US_ISSUE + 5 * HOUR) as page:
        before = page.inner_text("main")
        chart, table = printed(screen, page, "station").split("Hour by hour")
        require(chart.count("Wed 13") == 2, "the chart is cut off before its last whole day")
        count = len(re.findall(r"\d\d:00 (?:now )?−?\d+\.\d", table))
        require(count == 72, f"{count} of the 72 hours are printed")
        require(page.inner_text("main") == before, "printing has changed the screen")
    with screen.open(folder / "models.html") as page:
        require("ukmo" in printed(screen, page, "models"), "the models are not printed")
    with screen.open(folder / "crowd.html") as page:
        count = len(set(re.findall(r"Farm \d+", printed(screen, page, "crowd"))))
        require(count == CROWD, f"{count} of the {CROWD} stations are printed")
    with screen.open(folder / "us.html", "", US_ISSUE + 5 * HOUR) as page:
        page.locator("#measures").get_by_text("High").click()
        highs = page.locator(".row .sorted").all_inner_texts()
        on_paper, in_table = (
            Counter(re.findall(r"\d+°", text))
            for text in (printed(screen, page, "overview"), page.inner_text("#stations"))
        )
        bubbles = on_paper - in_table
        require(bubbles == Counter(highs), f"the printed map has only {list(bubbles)}")


CHECKS = [
    tonight,
    present_hour,
    age,
    track_record,
    warned_stations,
    plain_warnings,
    meaning_of_events,
    night_cut_short,
    rule_in_chosen_units,
    raw_models,
    rounding,
    table_fits,
    printing,
]
