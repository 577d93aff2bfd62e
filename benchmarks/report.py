"""Prints a table, and writes it between its two marks in a page of the manual."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page, name, text):
    print(f"\n{text}", flush=True)
    path, pattern = DOCS / page, rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    new, count = re.subn(pattern, lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text(), flags=re.S)
    if count != 1:
        raise SystemExit(f"{page} has no place marked {name}")
    path.write_text(new)
