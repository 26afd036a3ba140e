"""One study fitted to each region, season or other part of a file."""

from episwarm.workflows.batch.result import Batch
from episwarm.workflows.batch.running import batch

__all__ = ["Batch", "batch"]
