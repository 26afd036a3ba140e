"""Draw the README's figure: python scripts/make_overview.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import episwarm

study = episwarm.example("flu-forecast")
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
coming = episwarm.forecast(study)
coming.plot(ax=left)
counts = pd.read_csv(study.with_name("australia-2017.csv"), parse_dates=["week_start"])
ends = counts.week_start + pd.Timedelta(days=6)
later = ends.isin(coming.dates["positives"])
left.plot(ends[later], counts.positives[later], "x", color="black", label="what came next")
left.legend(loc="upper left", frameon=False, ncols=2)
episwarm.optimal_control(episwarm.example("hospital-beds")).plot("limits", ax=right)
figure.savefig(Path(__file__).parents[1] / "docs" / "overview.png", dpi=110)
