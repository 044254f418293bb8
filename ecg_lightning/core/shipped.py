"""The YAML files and models that come with the package."""

from pathlib import Path

from ecg_lightning.core.errors import EcgError, suggestion

_PACKAGE = Path(__file__).parents[1]
# Inside the package when installed from a wheel; beside it in a checkout.
_CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
MODELS = _PACKAGE / "models"


def shipped(subfolder: str = "") -> dict[str, Path]:
    return {path.stem: path for path in sorted((_CONFIGS / subfolder).glob("*.yaml"))}


def headline(path: Path) -> str:
    """The comment on a file's first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def find_config(name: str | Path, subfolders: tuple[str, ...] = ("", "overlays")) -> Path:
    """A file or, failing that, a shipped config by its name or by its path in a checkout."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    known = {stem: file for subfolder in subfolders for stem, file in shipped(subfolder).items()}
    if str(name) in known:
        return known[str(name)]
    if path.parts[:1] == ("configs",) and _CONFIGS.joinpath(*path.parts[1:]).is_file():
        return _CONFIGS.joinpath(*path.parts[1:])
    raise EcgError(f"'{name}' is neither a file nor a shipped config.{suggestion(path.stem, known)} See --list.")
