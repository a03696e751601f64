"""A warning for when one of our packages is hidden by another of the same name.

Our other packages have common names, so a user's folder or another library may well hide one.
"""

import warnings
from importlib.util import find_spec
from pathlib import Path

PACKAGES = ("aco", "cp", "hybrid", "instances", "workbench")
_ROOT = Path(__file__).parents[2]


def shadowed() -> dict[str, str]:
    """For each hidden package, the file that Python finds in its place."""
    found = {}
    for name in PACKAGES:
        try:
            origin = _origin(name)
            if origin and not _is_ours(name, Path(origin)):
                found[name] = origin
        except (OSError, ValueError, ImportError):  # a bundled program, or a test's stand-in
            continue
    return found


def _origin(name: str) -> str:
    """The file, or else the folder, that Python would import under this name; "" if none."""
    spec = find_spec(name)
    if spec is None:
        return ""
    if spec.origin:
        return spec.origin
    folders = list(spec.submodule_search_locations or [])
    return folders[0] if folders else ""


def _is_ours(name: str, file: Path) -> bool:
    """Whether the file is that of our own package.

    Another library of the same name installs over ours, so the place alone does not tell.
    """
    return file.samefile(_ROOT / name / "__init__.py") and b"carseq" in file.read_bytes()


def warn_of_shadows() -> None:
    """Warns of each hidden package, at the file that hides it."""
    for name, file in shadowed().items():
        text = f"this hides carseq's own package {name!r}: rename it, or use a new environment"
        warnings.warn_explicit(text, RuntimeWarning, file, lineno=0)
