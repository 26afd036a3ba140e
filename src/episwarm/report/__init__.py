"""Figures, pages and files, made from results alone."""

from episwarm.report.inference_data import to_arviz
from episwarm.report.page import notebook_html
from episwarm.report.plots import plot
from episwarm.report.saving import save

__all__ = ["notebook_html", "plot", "save", "to_arviz"]
