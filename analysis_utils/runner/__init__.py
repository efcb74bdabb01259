"""Cached steps, and the workers that run them. Nothing here knows any physics."""

from analysis_utils.runner.cache import Cache
from analysis_utils.runner.execution import Executor
from analysis_utils.runner.keys import derive_seed
from analysis_utils.runner.stored import LargeArrays
from analysis_utils.runner.tasks import Task, step

__all__ = ["Cache", "Executor", "LargeArrays", "Task", "derive_seed", "step"]
