"""Numba, set up so that compiled kernels are kept outside the installed package."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

if not numba.config.CACHE_DIR:  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = platformdirs.user_cache_dir("lmutau-kernels")  # type: ignore[attr-defined]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk.

    Numba notices edits only to a kernel's own file, so kernels call no part of another file.
    """
    return cast(Function, numba.njit(cache=True, error_model="numpy", nogil=True)(function))


def kernel_part(function: Function) -> Function:
    """For what only kernels call. As a kernel, it would be compiled anew for each literal index."""
    return register_jitable(error_model="numpy")(function)
