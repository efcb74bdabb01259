"""`lmutau cache`."""

from analysis_utils.cli import main
from analysis_utils.runner.cache import Cache


def test_the_command_shows_sizes_and_clears_only_our_own(tmp_path, capsys):
    cache = Cache(tmp_path / "my caché")
    cache.make("chunk", "k", lambda folder: (folder / "big").write_bytes(bytes(2_000_000)))
    foreign = [cache.root / name for name in ("a.tex", "thesis/one/a.tex", "chunk/notes/a.tex")]
    for file in foreign:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    assert main(["cache", "--cache", str(cache.root)]) == 0
    assert capsys.readouterr().out.splitlines()[2].split() == ["chunk", "1", "2.0"]
    assert main(["cache", "--clear", "--cache", str(cache.root)]) == 0
    assert cache.find("chunk", "k") is None
    assert all(file.exists() for file in foreign)
