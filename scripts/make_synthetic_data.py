"""Draw the synthetic data of the bundled studies, with SciPy alone: python scripts/make_synthetic_data.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

STUDIES = Path(__file__).parents[1] / "src" / "episwarm" / "studies"


def solve(rates, initial, times):
    return solve_ivp(rates, (0, times[-1]), initial, t_eval=times, rtol=1e-10, atol=1e-10, max_step=0.5).y


def write(path, first_day, spacing, **columns):
    table = pd.DataFrame(columns)
    table.insert(0, "date", pd.date_range(first_day, periods=len(table), freq=spacing))
    table.to_csv(STUDIES / path, index=False, lineterminator="\n")


def seir_cases(rng, rows, people, r0, sigma, gamma, seeds, reported, size):
    def rates(t, y):
        infection = r0 * gamma * y[0] * y[2] / people
        return [-infection, infection - sigma * y[1], sigma * y[1] - gamma * y[2], sigma * y[1]]

    mean = reported * np.diff(solve(rates, [people - 2 * seeds, seeds, seeds, 0], np.arange(rows + 1.0))[3])
    return rng.negative_binomial(size, size / (size + mean))


def sir(rng):
    def rates(t, y):
        return [-0.6 * y[0] * y[1] / 2000, 0.6 * y[0] * y[1] / 2000 - 0.25 * y[1]]

    write(
        "sir/sir-synthetic-counts.csv", "2025-02-03", "D", ill=rng.poisson(solve(rates, [1995, 5], np.arange(36.0))[1])
    )


def seiarn(rng):
    days = np.arange(59.0)
    ill, silent = (np.round(late + 9 / (1 + np.exp((days - 9) / 2)), 2) for late in (0.05, 0.3))

    def rates(t, y):
        s, e, a, i, r = y
        infection = s * (np.interp(t, days, ill) * 0.09 * i + np.interp(t, days, silent) * 0.05 * a) / 7.46e7
        recovery = 0.12 * a + 0.07 * i
        return [
            0.02 * r - infection,
            infection - 0.08 * e,
            0.032 * e - 0.12 * a,
            0.048 * e - 0.07 * i,
            recovery - 0.02 * r,
        ]

    _, _, a, i, r = solve(rates, [7.46e7 - 250, 250, 0, 0, 0], days)
    counts = {"active": rng.poisson(a + i), "recovered": rng.poisson(r)}
    write("seiarn/seiarn-synthetic.csv", "2021-01-01", "D", **counts, contacts_ill=ill, contacts_silent=silent)


def admissions(rng):
    """Weekly counts in three regions, each published three times: first about 90% of it, then 98%, then all."""
    weeks, rows = pd.date_range("2025-09-06", periods=16, freq="7D"), []
    for location, people, r0 in (("North", 6_000_000, 1.17), ("South", 2_500_000, 1.14), ("Coast", 900_000, 1.11)):
        wander, pool = np.exp(rng.normal(0, 0.04, len(weeks) + 1)), 0.006 * people

        def rates(t, y, r0=r0, wander=wander, pool=pool):
            infection = r0 * wander[int(t // 7)] * y[0] / pool * y[1] / 3
            return [-infection, infection - y[1] / 3]

        mean = -np.diff(solve(rates, [pool, 1e-6 * people], 7.0 * np.arange(len(weeks) + 1))[0])
        for week, final in zip(weeks, rng.negative_binomial(100, 100 / (100 + mean)), strict=True):
            second = rng.binomial(final, 0.98)
            for age, value in enumerate((rng.binomial(second, 0.92), second, final)):
                rows.append((week + pd.Timedelta(days=4 + 7 * age), week, location, value, people))
    table = pd.DataFrame(rows, columns=["as_of", "date", "location", "value", "population"])
    table = table[table.as_of <= weeks[-1] + pd.Timedelta(days=4)].drop_duplicates(["date", "location", "value"])
    for name, part in (("regions", table), ("admissions", table[table.location == "North"])):
        path = STUDIES / "respiratory" / f"{name}-synthetic.csv"
        part.sort_values("as_of", kind="stable").to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    rng = np.random.default_rng(2025)
    sir(rng)
    seiarn(rng)
    write("seir/seir-synthetic.csv", "2025-01-06", "D", cases=seir_cases(rng, 75, 1e5, 2.2, 1 / 3, 1 / 4, 20, 0.3, 25))
    weekly = seir_cases(rng, 10, 1e6, 1.8, 7 / 4, 7 / 5, 30, 0.4, 60)
    write("hospital-beds/weekly-synthetic.csv", "2025-10-05", "7D", cases=weekly)
    admissions(rng)
