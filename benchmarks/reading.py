"""Time and memory of reading synthetic files of 100,000 and 1,000,000 rows: python benchmarks/reading.py

Each reading runs in a new process, whose peak memory above that of its imports is reported. Needs Linux or macOS.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, datetime, timedelta
from pathlib import Path

from episwarm.data import Source, distinct, read_series, read_table

SIZES = (100_000, 1_000_000)
DAYS = [date(2020, 1, 1) + timedelta(day) for day in range(500)]


def regions(rows):
    yield "date;region;cases;rate"
    for row in range(rows):
        yield f"{DAYS[row % 500]:%d/%m/%Y};R{row // 500};{row * 7919 % 5000};{row % 997},5"


def line_list(rows):
    yield "id,onset,sex"
    for row in range(rows):
        yield f"{row},{DAYS[row * 7919 % 500]},{'fm'[row % 2]}"


def timestamps(rows):
    yield "time,cases"
    for row in range(rows):
        yield f"{datetime(2020, 1, 1) + timedelta(minutes=row)},{row / 7:.5f}"


def releases(rows):
    yield "as_of,date,region,cases"
    for row in range(rows):
        yield f"{DAYS[row % 500] + timedelta(row // 500 % 5)},{DAYS[row % 500]},R{row // 2500},{row * 7919 % 5000}"


def read_one_region(path):
    source = Source(path, where={"region": "R7"})
    return len(read_series(read_table(source), source, "cases").time)


def read_every_region(path):
    table = read_table(Source(path))
    names = distinct(table, Source(path), "region")
    return sum(len(read_series(table, Source(path, where={"region": name}), "cases").time) for name in names)


def read_sum(path):
    source = Source(path, repeats="sum")
    return len(read_series(read_table(source), source, "cases").time)


def read_vintages(path):
    source = Source(path, as_of="as_of", repeats="sum")
    return len(read_series(read_table(source), source, "cases").time)


def read_counts(path):
    source = Source(path, count="day")
    return int(read_series(read_table(source), source, None).values.sum())


def read_all(path):
    return len(read_series(read_table(Source(path)), Source(path), "cases").time)


CASES = {
    "long file, one region": (regions, read_one_region),
    "long file, every region in turn": (regions, read_every_region),
    "long file, regions added up": (regions, read_sum),
    "five releases of each day, regions added up": (releases, read_vintages),
    "line list, counted by day": (line_list, read_counts),
    "timestamps, every cell different": (timestamps, read_all),
}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(name, path):
    memory, start = peak_megabytes(), time.process_time()
    found = CASES[name][1](Path(path))
    print(json.dumps([time.process_time() - start, peak_megabytes() - memory, found]))


def main():
    print("| file | 100,000 rows | 1,000,000 rows | time ratio | memory ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, (lines, read) in CASES.items():
            results = []
            for rows in SIZES:
                with path.open("w") as file:
                    file.writelines(f"{line}\n" for line in lines(rows))
                seconds, megabytes, found = json.loads(subprocess.check_output([sys.executable, __file__, name, path]))
                assert found == (len(DAYS) if read in (read_one_region, read_sum, read_vintages) else rows)
                results.append((seconds, megabytes))
            cells = [f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in results]
            ratios = [f"{large / small:.1f}" for small, large in zip(*results, strict=True)]
            print("|", " | ".join([name, *cells, *ratios]), "|", flush=True)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
