#!/usr/bin/env python3
"""Sets the gusts, humidity, rain and cloud that a binary reads against a reading by other means.

    scripts/check/readers_peer.py BINARY           real tables and replies, with pandas
    scripts/check/readers_peer.py BINARY --grib    GRIB's accumulated rain too, with ecCodes

It needs ../shared, and fails on any value that differs or is missing.
"""

import io
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

FILES = Path(__file__).resolve().parents[3] / "shared" / "formats"
# Of the files that hold several stations.
CHOSEN = ["EHAM", "L130"]
KNOT = 1852 / 3600
HOUR = pd.Timedelta(hours=1)

# A file, the flags that it needs, and its values by time in UTC.
Case = tuple[Path, list[str], pd.DataFrame]


def frame(times: Any, **columns: Any) -> pd.DataFrame:
    values = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    return pd.DataFrame(values, index=pd.DatetimeIndex(pd.to_datetime(times, utc=True)))


def tables() -> Iterator[Case]:
    path = FILES / "knmi/uurgeg_260_1991-2000.txt"
    text = path.read_text("latin1")
    rows = pd.read_csv(io.StringIO(text[text.index("# STN,") :]), skipinitialspace=True)
    times = pd.to_datetime(rows["YYYYMMDD"], format="%Y%m%d") + rows["HH"] * HOUR
    # A 9 says that the sky could not be seen, and rain of -1 is a trace.
    sky = rows["N"].where(rows["N"] < 9) * 12.5
    rain = rows["RH"].clip(lower=0) / 10
    yield (
        path,
        [],
        frame(
            times,
            wind_gust=rows["FX"] / 10,
            relative_humidity=rows["U"],
            precipitation=rain,
            cloud_cover=sky,
        ),
    )

    path = FILES / "inmet/INMET_A045_2020.CSV"
    rows = pd.read_csv(path, sep=";", decimal=",", skiprows=8, encoding="latin1")
    times = pd.to_datetime(rows["Data"] + " " + rows["Hora UTC"].str[:2] + ":00")
    rain, humidity, gust = (rows.iloc[:, at] for at in (2, 15, 17))
    yield path, [], frame(times, wind_gust=gust, relative_humidity=humidity, precipitation=rain)

    path = FILES / "eccc/en_climate_hourly_ON_6158409_03-2020_P1H.csv"
    rows = pd.read_csv(path)
    times = pd.to_datetime(rows["Date/Time"]) + 5 * HOUR
    yield path, ["--time-zone=-05:00"], frame(times, relative_humidity=rows["Rel Hum (%)"])

    path = FILES / "dwd/stundenwerte_TU_01048_akt.zip"
    with zipfile.ZipFile(path) as archive:
        name = next(it for it in archive.namelist() if it.startswith("produkt"))
        rows = pd.read_csv(archive.open(name), sep=";", skipinitialspace=True, na_values=["-999"])
    rows = rows.dropna(subset="MESS_DATUM")
    times = pd.to_datetime(rows["MESS_DATUM"].astype(int), format="%Y%m%d%H")
    yield path, [], frame(times, relative_humidity=rows["REL_FEUCHTE"])

    path = FILES / "meteostat/EXCERPT_old_42647_2023.csv"
    rows = pd.read_csv(path, header=None)
    times = pd.to_datetime(rows[0]) + rows[1] * HOUR
    yield path, [], frame(times, relative_humidity=rows[4], precipitation=rows[5])

    path = FILES / "isd-lite/037720-99999-2021.gz"
    rows = pd.read_csv(path, sep=r"\s+", header=None, na_values=["-9999"])
    times = pd.to_datetime(rows[[0, 1, 2, 3]].set_axis(["year", "month", "day", "hour"], axis=1))
    yield path, [], frame(times, precipitation_6h=rows[11].clip(lower=0) / 10)

    path = FILES / "isd-csv/sample_glb_hr.csv"
    rows = pd.read_csv(path, dtype=str)
    rain = rows["AA1"].str.extract(r"^01,(?!9999)(\d+),.,[^2367]")[0].astype(float) / 10
    # Each METAR gives what fell since the last routine one, so the hour has the greatest,
    # unless the gauge also reported on the hour.
    times = pd.to_datetime(rows["DATE"])
    greatest = rain[times.dt.minute >= 30].groupby(times.dt.ceil("h")).max()
    rain = rain.groupby(times).max().reindex(greatest.index).fillna(greatest)
    yield path, [], frame(rain.index, precipitation=rain)

    path = FILES / "iem-asos/asos_netherlands.txt"
    rows = pd.read_csv(path, na_values="M", comment="#").query("station == 'EHAM'")
    # Its reports come at 25 and 55 minutes past, and each gust is of the minutes before.
    gusts = rows["gust"].groupby(pd.to_datetime(rows["valid"]).dt.ceil("h")).max()
    yield path, [], frame(gusts.index, wind_gust=gusts * KNOT)


def replies() -> Iterator[Case]:
    path = FILES / "guidance/metno/london_complete.json"
    steps = json.loads(path.read_text())["properties"]["timeseries"]
    times = pd.to_datetime([step["time"] for step in steps])
    now = pd.DataFrame([step["data"]["instant"]["details"] for step in steps])
    yield (
        path,
        [],
        frame(
            times,
            cloud_cover=now["cloud_area_fraction"],
            relative_humidity=now["relative_humidity"],
        ),
    )
    rain = [step["data"].get("next_1_hours", {}).get("details", {}) for step in steps]
    yield path, [], frame(times + HOUR, precipitation=pd.DataFrame(rain)["precipitation_amount"])

    path = FILES / "guidance/mosmix/MOSMIX_L_2023100809_stripped.kmz"
    with zipfile.ZipFile(path) as archive:
        text = archive.read(archive.namelist()[0]).decode("latin1")
    times = pd.to_datetime([part[:24] for part in text.split("<dwd:TimeStep>")[1:]])

    def element(name: str) -> list[str]:
        values = text.split(f'elementName="{name}"')[1].split(">")[2].split("<")[0]
        return ["nan" if it == "-" else it for it in values.split()]

    yield (
        path,
        [],
        frame(
            times, wind_gust=element("FX1"), precipitation=element("RR1c"), cloud_cover=element("N")
        ),
    )


def gribs(scratch: Path) -> Iterator[Case]:
    """ERA5's real hourly totals, and then the same rain as ecCodes writes it for other models."""
    import eccodes

    path, hours = FILES / "era5-grib1/checking_grid.grb", {}
    with path.open("rb") as file:
        while message := eccodes.codes_grib_new_from_file(file):
            if eccodes.codes_get(message, "shortName") == "tp":
                date, time = (
                    eccodes.codes_get(message, f"validity{it}") for it in ("Date", "Time")
                )
                nearest = eccodes.codes_grib_find_nearest(message, 39.2, -105.446)[0]
                hours[pd.Timestamp(f"{date}T{time:04}")] = 1000 * nearest["value"]
    (scratch / "place.csv").write_text("station,latitude,longitude\nA,39.2,-105.446\n")
    flags = [f"--stations={scratch}/place.csv"]
    yield path, flags, frame(list(hours), precipitation=list(hours.values()))

    rain = np.array(list(hours.values()))[12:]
    for name, bucket, step in (
        ("since-start", 99, 1),
        ("six-hour-buckets", 6, 1),
        ("steps", 99, 3),
    ):
        path, ends = scratch / f"{name}.grib2", np.arange(step, len(rain) + 1, step)
        with path.open("wb") as out:
            for end in map(int, ends):
                start = (end - 1) // bucket * bucket
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
                eccodes.codes_set_key_vals(
                    message,
                    "latitudeOfFirstGridPointInDegrees=60,latitudeOfLastGridPointInDegrees=0,"
                    "longitudeOfFirstGridPointInDegrees=240,longitudeOfLastGridPointInDegrees=270,"
                    "dataDate=20220718,dataTime=0,productDefinitionTemplateNumber=8,"
                    "parameterCategory=1,parameterNumber=8,stepType=accum",
                )
                eccodes.codes_set(message, "stepRange", f"{start}-{end}")
                cells = eccodes.codes_get(message, "numberOfDataPoints")
                eccodes.codes_set_values(message, np.full(cells, rain[start:end].sum()))
                eccodes.codes_write(message, out)
        column = "precipitation" if step == 1 else f"precipitation_{step}h"
        times = pd.Timestamp("2022-07-18") + pd.to_timedelta(ends, "h")
        yield path, flags, frame(times, **{column: rain.reshape(-1, step).sum(1)})


def agrees(binary: str, case: Case, scratch: Path, *, is_guidance: bool) -> bool:
    (path, flags, expected), out = case, scratch / "read.csv"
    given = (
        [f"--guidance={path}", f"--guidance-out={out}"]
        if is_guidance
        else [str(path), f"--out={out}"]
    )
    subprocess.run([binary, "--quiet", "ingest", *given, *flags], check=True)
    table = pd.read_csv(out)
    if table["station"].nunique() > 1:
        table = table[table["station"].isin(CHOSEN)]
    found = table.groupby(pd.to_datetime(table["time"], utc=True)).last()
    wrong = 0
    for name in expected.columns:
        values = expected[name].dropna()
        read = found.reindex(index=values.index, columns=[name])[name]
        differs = ~((read - values).abs() <= 0.006)
        if differs.any():
            print(pd.DataFrame({"expected": values, "read": read})[differs].head())
        print(f"{path.name:46} {name:18} {len(values):6} values, {differs.sum()} differ")
        wrong += int(differs.sum()) + values.empty
    return wrong == 0


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        binary, scratch = sys.argv[1], Path(folder)
        results = [agrees(binary, case, scratch, is_guidance=False) for case in tables()]
        models = [*replies(), *(gribs(scratch) if "--grib" in sys.argv else [])]
        results += [agrees(binary, case, scratch, is_guidance=True) for case in models]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
