"""The worked examples that ship with Tripbench."""

from pathlib import Path

from tripbench.errors import InputError


def example_path(name: str) -> Path:
    """Return the path of an example, such as `evaporator.yaml`. Raises `InputError` if there is none."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "configs"
    folder = in_wheel if in_wheel.is_dir() else package.parents[1] / "configs"
    examples = {path.name: path for path in sorted(folder.glob("*.*"))}
    found = examples.get(name) or examples.get(f"{name}.yaml")
    if found is None:
        raise InputError(f"there is no example {name!r} in {folder}; choose from {', '.join(examples)}")
    return found
