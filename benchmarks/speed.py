"""`make bench`: speed, as ratios to a peer in the same run. Writes docs/speed.md."""

import argparse
import tempfile
from pathlib import Path

from benchmarks import (
    contention,
    gateway,
    mixed,
    resampling,
    retrieval,
    scrolling,
    serving,
    volume_loading,
    volumes,
)
from benchmarks.report import hardware, publish, table

HEAD = ["Work", "Beside", "Ours, ms", "Theirs, ms", "Ratio"]


def of_rows(rows):
    return lambda *inputs: table(HEAD, [row.cells() for row in rows(*inputs)])


PARTS = {
    "resampling": of_rows(lambda *_: resampling.rows()),
    "serving": of_rows(serving.rows),
    "contention": of_rows(contention.rows),
    "gateway": of_rows(gateway.rows),
    "retrieval": of_rows(retrieval.rows),
    "volumes": of_rows(volumes.rows),
    "loading": volume_loading.measure,
    "scrolling": scrolling.measure,
    "mixed": mixed.measure,
}


def main():
    parser = argparse.ArgumentParser(prog="make bench ARGS=")
    parser.add_argument("volumes", nargs="?", type=Path, help="a folder that holds a CT series")
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    arguments = parser.parse_args()
    for name in arguments.only or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            publish("speed.md", name, PARTS[name](Path(scratch), arguments.volumes))
    series = "a real series" if arguments.volumes else "the moved head CT"
    publish("speed.md", "machine", f"{hardware()} The slices were {series}.")


if __name__ == "__main__":
    main()
