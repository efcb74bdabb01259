"""One module for each notebook: its tables, its own figures, their layouts and its sentences.

A module may have ``needs(study)``, the tasks that its notebook runs, which computes nothing. From
these a run says beforehand whether it must simulate or train. No chapter imports another.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from analysis_utils.runner import Task

if TYPE_CHECKING:  # a build starts its workers before this slow import
    from analysis_utils.analysis.study import Study


def needs_of(chapter: str, study: "Study") -> list[Task[Any]]:
    """The ``needs`` of the module of this name; none, if there is no such module or function."""
    if chapter not in {module.name for module in pkgutil.iter_modules(__path__)}:
        return []
    module = importlib.import_module(f"{__name__}.{chapter}")
    return list(module.needs(study)) if hasattr(module, "needs") else []
