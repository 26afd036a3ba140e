"""Synthetic regions with a known answer: cases = N exp(-r t), for a rate and a population that differ by region."""

import csv
import math

STUDY = """
[flows]
recovery = "I -> : r * I"
[initial]
I = "N"
[define]
duration = "1 / r"
[parameters]
r = { min = 0.01, max = 2 }
N = { column = "population" }
[data]
file = "cases.csv"
time = "day"
[observe.cases]
value = "I"
[fit]
optimizer = "particle-swarm"
population = 8
iterations = 3
"""


def rows_of(rates):
    return [
        [name, day, 1000 * (len(name) + 1), round(1000 * (len(name) + 1) * math.exp(-rate * day), 2)]
        for name, rate in rates.items()
        for day in range(8)
    ]


def write(folder, rows, study=STUDY):
    with (folder / "cases.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["region", "day", "population", "cases"], *rows])
    (folder / "study.toml").write_text(study, encoding="utf-8")
    return folder / "study.toml"
