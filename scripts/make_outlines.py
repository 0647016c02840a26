#!/usr/bin/env python3
"""Write the coasts and borders of the report's map, from Natural Earth 1:110m (public domain).

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
scripts/make_outlines.py package/countries-110m.json
"""

import argparse
import json
from itertools import accumulate
from pathlib import Path

OUTLINES = Path(__file__).parents[1] / "crates/publish/src/outlines.txt"
CREDIT = (
    "# Natural Earth 4.1.0, 1:110m, public domain. Longitude and latitude in tenths of a degree."
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topojson", type=Path)
    topology = json.loads(parser.parse_args().topojson.read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    lines = [CREDIT]
    for arc in topology["arcs"]:
        axes = [
            [round(10 * (at * scale[axis] + shift[axis])) for at in accumulate(steps)]
            for axis, steps in enumerate(zip(*arc))
        ]
        lines.append(" ".join(f"{east} {north}" for east, north in zip(*axes)))
    OUTLINES.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
