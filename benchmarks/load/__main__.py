"""`make load`: what one client's heaviest requests cost another reader. Writes docs/speed.md."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.load.clients import CLIENTS
from benchmarks.load.harness import HEAD, row, within_the_budget
from benchmarks.report import hardware, publish, table
from benchmarks.series import ct_series

SCROLLED_SLICES = 150


def rows_of(client):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        routes, work = ct_series(folder, SCROLLED_SLICES), list(client(folder))
        with within_the_budget(folder) as server:
            return [row(server, routes, *named) for named in work]


def main():
    by_name = {client.__name__: client for client in CLIENTS}
    parser = argparse.ArgumentParser(prog="make load ARGS=")
    parser.add_argument("--only", choices=by_name, action="append", help="only print this row")
    only = parser.parse_args().only
    rows = [cells for name in only or by_name for cells in rows_of(by_name[name])]
    if not only:
        publish("speed.md", "load", f"{table(HEAD, rows)}\n\n{hardware()}")


if __name__ == "__main__":
    main()
