"""Show the size of the cache of simulated events and trained models, or clear it."""

import argparse
from pathlib import Path

from analysis_utils.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="delete all entries")
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="the cache folder (default: LMUTAU_CACHE, or your user cache folder)",
    )


def run(arguments: argparse.Namespace) -> int:
    from analysis_utils.runner.cache import Cache

    cache = Cache(arguments.cache)
    if arguments.cache is not None and not cache.root.is_dir():
        raise InputError(f"{cache.root} is not a folder")
    sizes = cache.sizes()
    total = sum(usage.bytes for usage in sizes.values())
    if arguments.clear:
        cache.clear()
        left = sum(usage.bytes for usage in cache.sizes().values())
        print(f"Cleared {max(total - left, 0) / 1e6:,.1f} MB from {cache.root}")
        return 0
    print(f"Cache: {cache.root}")
    print(f"{'kind':<24}{'entries':>9}{'MB':>12}")
    entries = sum(usage.entries for usage in sizes.values())
    for kind, (count, size) in [*sizes.items(), ("total", (entries, total))]:
        print(f"{kind:<24}{count:>9}{size / 1e6:>12,.1f}")
    return 0
