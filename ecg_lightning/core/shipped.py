"""The YAML files and models that come with the package."""

from pathlib import Path

from ecg_lightning.core.errors import EcgError, suggestion

_PACKAGE = Path(__file__).parents[1]
# Inside the package when installed from a wheel; beside it in a checkout.
_CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
MODELS = _PACKAGE / "models"
BUNDLED_CLASSIFIERS = ("beats", "rhythms")
"""These names stand for the bundled checkpoints wherever a path is asked for."""
SMALL = "small"
"""The subfolder of the overlays that make each paper's recipe small enough for a CPU."""
_RECIPES_AND_OVERLAYS = ("", "overlays", SMALL)


def shipped(subfolder: str = "") -> dict[str, Path]:
    """Return the YAML files in a subfolder of the shipped configs, by their names.

    A small overlay has the file name of its recipe, so it is named with its folder, as in `small/densenet_mitdb`.
    """
    prefix = f"{SMALL}/" if subfolder == SMALL else ""
    return {prefix + path.stem: path for path in sorted((_CONFIGS / subfolder).glob("*.yaml"))}


def shipped_name(path: Path) -> str | None:
    """Return the name of a shipped recipe or overlay, or None for any other file."""
    names = {file.resolve(): name for subfolder in _RECIPES_AND_OVERLAYS for name, file in shipped(subfolder).items()}
    return names.get(path.resolve())


def headline(path: Path) -> str:
    """Return the comment on a file's first line."""
    first_line = path.read_text(encoding="utf-8").partition("\n")[0]
    return first_line.lstrip("# ")


def find_config(name: str | Path, subfolders: tuple[str, ...] = _RECIPES_AND_OVERLAYS) -> Path:
    """Return the file of that name or, if there is none, a shipped config.

    Args:
        name: A path, the name of a shipped config, or the path that a shipped config has in a checkout.
        subfolders: Where among the shipped configs to look for a name.
    """
    path = Path(name).expanduser()
    if path.is_file():
        return path
    known = {stem: file for subfolder in subfolders for stem, file in shipped(subfolder).items()}
    if str(name) in known:
        return known[str(name)]
    if path.is_relative_to("configs"):
        in_package = _CONFIGS / path.relative_to("configs")
        if in_package.is_file():
            return in_package
    typed = f"{SMALL}/{path.stem}" if path.parent.name == SMALL else path.stem
    raise EcgError(f"'{name}' is neither a file nor a shipped config.{suggestion(typed, known)} See --list.")
