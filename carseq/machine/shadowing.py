"""Our other packages have common names, so a user's folder or another library may hide one."""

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
            spec = find_spec(name)
            origin = spec and (spec.origin or next(iter(spec.submodule_search_locations or []), ""))
            if origin and not _is_ours(name, Path(origin)):
                found[name] = origin
        except (OSError, ValueError, ImportError):  # a bundled program, or a test's stand-in
            continue
    return found


def _is_ours(name: str, file: Path) -> bool:
    """Another library of the same name installs over ours, so the place alone does not tell."""
    return file.samefile(_ROOT / name / "__init__.py") and b"carseq" in file.read_bytes()


def warn_of_shadows() -> None:
    for name, file in shadowed().items():
        text = f"this hides carseq's own package {name!r}: rename it, or use a new environment"
        warnings.warn_explicit(text, RuntimeWarning, file, lineno=0)
