"""Where the files that ship with the package live, and where it may write."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries the book and its data inside the package; a checkout has them beside it.
PROJECT_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
DATA = PROJECT_ROOT / "data"


def existing_file(name: str, folder: Path) -> Path | None:
    """The file that a user's ``name`` means in ``folder``, even with Windows's backslashes."""
    for spelling in (name, name.replace("\\", "/")):
        if os.path.isfile(path := folder / os.path.expanduser(spelling)):
            return path.absolute()
    return None


def find_card(name: str, folder: Path) -> Path | None:
    """The detector card of this ``name`` in ``folder``, or else among the shipped ones."""
    return existing_file(name, folder) or shipped_card(name)


def shipped_card(name: str) -> Path | None:
    """The card that ships under this ``name``, with or without its folder and its ending."""
    stem = name.lower().replace("\\", "/").removeprefix("data/").removesuffix(".yml")
    return next((card for card in DATA.glob("detector_*.yml") if card.stem == stem), None)


def user_cache() -> Path:
    """The default cache folder: ``LMUTAU_CACHE``, or the platform's own place for caches."""
    return Path(os.environ.get("LMUTAU_CACHE") or platformdirs.user_cache_dir("lmutau"))
