"""Paper 4: a particle swarm fits two growth curves, and recovers the parameters of SIR."""

from episwarm.papers.particle_swarm import growth, recovery
from episwarm.papers.result import Experiment


def run(seed: int) -> Experiment:
    parts = growth.run(seed), recovery.run(seed)
    return Experiment(
        findings=[sentence for part in parts for sentence in part.findings],
        pairs=[pair for part in parts for pair in part.pairs],
        charts=[chart for part in parts for chart in part.charts],
        tables=[table for part in parts for table in part.tables],
        tabled_pairs=[pair for part in parts for pair in part.tabled_pairs],
    )
