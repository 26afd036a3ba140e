"""Paper 3: sparrow search fits SEIARN. Its data are not published, so these are synthetic."""

import episwarm
from episwarm.papers import inputs
from episwarm.papers.charts import Chart, Line, Panel
from episwarm.papers.result import Experiment, Pair
from episwarm.results import cell, table_of

SERIES = {"active": "A + I", "recovered": "R"}
COLUMNS = [
    (metric, title, name) for metric, title in (("mse", "MSE"), ("mape", "MAPE"), ("r2", "R²")) for name in SERIES
]
# The paper's table 1, in the order of COLUMNS.
PUBLISHED = {
    "Hebei": (150.3409, 278.6113, 0.8040, 0.7529, 0.9908, 0.9956),
    "Tianjin": (1.2578, 0.9664, 0.2438, 0.2188, 0.9963, 0.9978),
    "Beijing": (2.3999, 1.8411, 0.0930, 0.1077, 0.9949, 0.9969),
}
TRUTH = {"alpha": 0.08, "gamma1": 0.12, "gamma2": 0.07, "theta": 0.02}  # what the synthetic data were drawn from


def run(seed: int) -> Experiment:
    study = inputs.study("seiarn")
    fit = episwarm.fit(study, optimizer="sparrow", population=300, iterations=100, polish=False, guess=False, seed=seed)
    inputs.stop_if_interrupted(fit.interrupted)
    best = episwarm.fit(study, optimizer="auto", guess=False, seed=seed)
    inputs.stop_if_interrupted(best.interrupted)
    titles = [f"{title} of {SERIES[name]}" for _, title, name in COLUMNS]
    ours = [fit.metrics[name][metric] for metric, _, name in COLUMNS]
    pairs = [
        Pair(f"{title} (theirs Hebei, ours synthetic)", published, value)
        for title, published, value in zip(titles, PUBLISHED["Hebei"], ours, strict=True)
    ]
    scores = {f"{region} (published)": row for region, row in PUBLISHED.items()} | {"synthetic (ours)": tuple(ours)}
    regions = [{"data": name} | dict(zip(titles, row, strict=True)) for name, row in scores.items()]
    estimates = [
        {"values": "true", **TRUTH, "MSE": float(episwarm.objective(study)([list(TRUTH.values())])[0])},
        {"values": "sparrow search", **fit.parameters, "MSE": fit.loss},
        {"values": "default optimizer", **best.parameters, "MSE": best.loss},
    ]
    findings = [
        "The paper's table cannot be reproduced: its case data and contact rates are not published. Ours are "
        "synthetic, drawn from the model itself, so our figures test the method and do not confirm the paper.",
        f"300 sparrows in 100 iterations, unpolished, reach an MSE of {cell(fit.loss)}, where the default optimizer "
        f"finds {cell(best.loss)}. R² is {ours[4]:.4f} for A + I and {ours[5]:.4f} for R.",
        "A high R² does not settle the parameters: only the sum A + I is observed, so the two recovery rates trade "
        f"off. The best fit has gamma1 = {cell(best.parameters['gamma1'], 3)}, where the truth is {TRUTH['gamma1']}.",
    ]
    tables = [
        table_of("regions", "its three regions, and our synthetic data (MAPE as a fraction)", regions),
        table_of("estimates", "estimates from the synthetic data", estimates),
    ]
    return Experiment(findings, pairs, _charts(study, fit), tables, fit.warnings)


def _charts(study: episwarm.Study, fit: episwarm.Fit) -> list[Chart]:
    solved = episwarm.simulate(study.with_values(fit.parameters))
    curves = {"active": solved.states["A"] + solved.states["I"], "recovered": solved.states["R"]}
    panels = []
    for name, title in SERIES.items():
        data = Line("synthetic data", *inputs.series("seiarn", name), "data")
        panels.append(Panel(title, "days", "people", [data, Line("sparrow search", solved.time, curves[name])]))
    search = Panel("sparrow", "solves", "MSE", [Line("", fit.history[:, 0], fit.history[:, 1], "steps")])
    return [
        Chart("fit", "SEIARN against synthetic data: the infected, and the recovered.", panels),
        Chart("search", "The least error so far, as the sparrows search.", [search]),
    ]
