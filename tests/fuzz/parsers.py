"""Feed damaged input to the readers for a bounded time: `make fuzz`.

Any input must give a result or a ValueError. Each other outcome is printed, and its input is saved.
"""

import argparse
import hashlib
import io
import json
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from datetime import date, timedelta
from functools import cache
from itertools import count, cycle
from pathlib import Path

import pandas as pd
import pyreadstat

from multipartition import load, read_table

RECORDED = Path(__file__).parents[1] / "promises" / "format_1"
SLOW = 5  # seconds
MARKS = [
    *',;\t| "\n\r\0\x1a\x85\ufeff\u2028\xa0',
    "\n\n",
    '""',
    "sep=;\n",
    "Total",
    "NA",
    "a",
    "é",
    "1",
    "2.5",
]
DIGITS = [
    *"0123456789.,-+eE%$() '",
    "000",
    "9" * 20,
    "9" * 5000,
    "e400",
    "e-400",
    "inf",
    "\u0663",
    "\xb2",
    "\u2212",
]
DATES = [
    *"/-.: TZ+",
    "2024",
    "0000",
    "9999",
    "0001",
    "01",
    "12",
    "31",
    "24",
    "60",
    "Jan",
    "PM",
    "+23:59",
    ".123456789",
]
CELLS = [
    "1",
    "-2.5",
    "1,234.5",
    "(3)",
    "4%",
    "2024-01-31",
    "31/01/2024",
    "2024-01-31T10:20:30+01:00",
    "1 Jan 2024",
]
VALUES = [None, True, -1, 0, 1, 2, 10**6, 10**30, 0.5, 1e308, float("nan"), "", "x", [], [0], [[]], {}]


def spliced(rng, text, pieces):
    for _ in range(rng.randint(1, 4)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice([text[:0], *pieces]) + text[at + rng.choice([0, 0, 1, 2, 4]) :]
    return text


def layout(rng):
    width, mark = rng.randint(1, 4), rng.choice(",;\t| ")
    rows = [mark.join(rng.choices([*CELLS, "", "a", "b", "c"], k=width)) for _ in range(rng.randint(0, 7))]
    content = spliced(rng, "\n".join(rows), MARKS).encode(
        rng.choice(["utf-8"] * 4 + ["utf-16", "cp1252"]), "replace"
    )
    options = rng.choice([{}, {}, {}, {"header": rng.randint(1, 4)}, {"header": "none"}, {"delimiter": mark}])
    return content, lambda path: read_table(path, **options)


def cells(rng):
    seed, pieces = rng.choice([(rng.choice(CELLS[:5]), DIGITS), (rng.choice(CELLS[5:]), DATES + DIGITS)])
    column = [spliced(rng, seed, pieces) if rng.random() < 0.4 else seed for _ in range(rng.randint(1, 6))]
    options = {"decimal": rng.choice([None, ".", ","]), "date_order": rng.choice([None, "dmy", "mdy"])}
    return "".join(f"{cell}\tx\n" for cell in ["a", *column]).encode(), lambda path: read_table(
        path, **options
    )


def model_file(rng):
    members = members_of((RECORDED / "bins.mpm").read_bytes())
    record = place = json.loads(members["model.json"])
    while True:
        key = rng.choice(list(place) if isinstance(place, dict) else range(len(place)))
        if not (isinstance(place[key], dict | list) and place[key] and rng.random() < 0.85):
            break
        place = place[key]
    place[key] = rng.choice(VALUES)
    if rng.random() < 0.2:
        del place[key]
    members["model.json"] = json.dumps(record).encode()
    digest = hashlib.sha256(members["model.json"] + members["numbers.bin"]).hexdigest()
    members["format.json"] = json.dumps(json.loads(members["format.json"]) | {"sha256": digest}).encode()
    content = zipped(members)
    return flipped(rng, content, len(content) - 250) if rng.random() < 0.1 else content, load


def workbook(rng):
    members = members_of(example("to_excel"))
    name = rng.choice([name for name in members if name.startswith("xl/") and "theme" not in name])
    members[name] = spliced(
        rng, members[name], [piece.encode() for piece in [*DIGITS[:12], *'<>/"A', "9" * 9]]
    )
    return zipped(members), read_table


def parquet(rng):
    return flipped(rng, example("to_parquet"), 5), read_table


def statistical(rng):
    content = labelled_example(rng.choice(["sav", "zsav", "por", "dta", "old dta", "xport"]))
    for _ in range(rng.randint(1, 3)):
        content = flipped(rng, content, 4)
    return content[: rng.randrange(len(content))] if rng.random() < 0.1 else content, read_table


@cache
def labelled_example(kind):
    table = pd.DataFrame({"A": [1.0, None, 9.0], "B": ["x", "", "y" * 20], "C": [date(2024, 1, 2)] * 3})
    labels = {"variable_value_labels": {"A": {1: "yes", 2: "no", 9: "Refused"}}}
    settings = {
        "sav": labels | {"missing_ranges": {"A": [9], "B": ["x"]}},
        "zsav": labels | {"compress": True},
        "dta": labels,
        "old dta": labels | {"version": 8},
    }
    with tempfile.TemporaryDirectory() as folder:
        write = getattr(pyreadstat, "write_" + kind.removeprefix("z").removeprefix("old "))
        write(table, path := Path(folder, "table"), **settings.get(kind, {}))
        return path.read_bytes()


@cache
def example(method):
    columns = {"a": [1.5, None], "b": ["x", "y"], "c": [date(2024, 1, 2)] * 2, "d": [timedelta(hours=30)] * 2}
    getattr(pd.DataFrame(columns), method)(buffer := io.BytesIO())
    return buffer.getvalue()


def flipped(rng, content, start):
    at = rng.randrange(start, len(content))
    return content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :]


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def fault_of(read, path):
    """What went wrong and where, or None. A ValueError is clear only if this package worded it."""
    start = time.monotonic()
    try:
        read(path)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        last = traceback.extract_tb(error.__traceback__)[-1]
        if not (type(error) is ValueError and "multipartition" in last.filename and "raise" in last.line):
            return f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}", str(error)[:200]
    return ("slow", "") if time.monotonic() - start > SLOW else None


def main():
    kinds = {kind.__name__: kind for kind in (layout, cells, model_file, workbook, parquet, statistical)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--only", choices=kinds, action="append")
    arguments, folder, found = parser.parse_args(), Path(tempfile.mkdtemp(prefix="fuzz-")), set()
    print(f"seed {arguments.seed}; inputs are in {folder}", flush=True)
    warnings.simplefilter("ignore")
    end, path = time.monotonic() + arguments.seconds, folder / "latest"  # which outlives a crash
    for number, name in zip(count(), cycle(arguments.only or kinds)):
        content, read = kinds[name](random.Random(f"{arguments.seed} {number}"))
        path.write_bytes(content)
        if (fault := fault_of(read, path)) and fault[0] not in found:
            found.add(fault[0])
            print(path.rename(folder / f"{name}-{number}").name, *fault, sep=": ", flush=True)
        if time.monotonic() > end:
            break
    print(f"{number + 1:,} inputs, {len(found)} fault(s)")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
