"""Figures, pages and files, made from results alone."""

from episwarm.report.page import notebook_html
from episwarm.report.plots import main_figure
from episwarm.report.saving import save

__all__ = ["main_figure", "notebook_html", "save"]
