"""From a name or a path to an instance."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from carseq.errors import InputError, located, quoted
from carseq.formats.detect import read, read_contents, with_settings
from carseq.formats.members import Members, pick, plain_name
from carseq.formats.research import csplib
from carseq.formats.source import PathLike, Source
from carseq.machine.foreign import frame_library
from carseq.model import Instance
from carseq.names import nearest
from instances import download
from instances.catalogue import SETS
from instances.examples import CLASSIC_OPTIONS, EXAMPLES

ROADEF_FILES = ("vehicles.txt", "ratios.txt")  # A folder with either is one instance.
INSTANCE_SUFFIXES = ("", ".txt", ".in", ".dzn", ".param", ".mix", ".json")


def load(name: PathLike | Any, **settings: Any) -> Instance:
    """Gives an instance by its name or its path.

    Args:
        name: Such as "300_05", "4/72" or "demo"; or what `carseq.read` takes. CSPLib is
            downloaded once.
        **settings: For any input: `member` (of a collection), `encoding`, `rule`, `ratios` and
            `priorities` (dicts by option name), `batch_limit`, `carry_batch`, `objectives`, and
            `rules` (a file, or a list of `Rule`). For an order book also `ratios_file`, `previous`,
            `where`, `sheet` and the other flags of docs/books.md.

    Returns:
        The instance.

    Raises:
        InputError: If it cannot be read. The message has the file, the place and the cause.

    Warns:
        InputWarning: Of each assumption that the reading rests on.
    """
    if frame_library(name):
        return read(name, **settings)
    path = path_of(name)
    if path:
        return read(path, **settings)
    text = os.fspath(name)
    plain = plain_name(text)
    if plain in EXAMPLES:
        return with_settings(EXAMPLES[plain](), **settings)
    if plain in SETS["csplib"]:
        return with_settings(_csplib_instance(plain), **settings)
    if plain in SETS:
        raise InputError(f"{plain} is a set of {len(SETS[plain])} instances: name one of them")
    hint = nearest(plain, dict.fromkeys([*EXAMPLES, *SETS["csplib"]]))
    raise InputError(f"{quoted(text)} is no file, folder or instance name{hint}")


def load_all(name: PathLike, **settings: Any) -> list[Instance]:
    """All instances of a named set or of a file with several; or else the one that `load` gives."""
    path = path_of(name)
    if path and not settings.get("member"):
        members = read_contents(path, **settings).members
        return [read_member() for read_member in members.values()]
    plain = plain_name(os.fspath(name))
    if not path and plain in SETS:
        return [load(member, **settings) for member in SETS[plain]]
    return [load(name, **settings)]


def names_in(name: PathLike) -> list[str]:
    """The paths of the instances in a folder of them. Any other name comes back as it is."""
    path = path_of(name)
    if not (path and path.is_dir()):
        return [os.fspath(name)]
    children = sorted(child for child in path.iterdir() if not child.name.startswith("."))
    if any(child.name.casefold() in ROADEF_FILES for child in children):
        return [os.fspath(name)]
    found = [
        str(child) for child in children if child.is_dir() or child.suffix in INSTANCE_SUFFIXES
    ]
    return found or [os.fspath(name)]


def path_of(name: PathLike) -> Path | None:
    """The file or folder that a name stands for, here or in a data folder; None if there is none.

    The name of one of our own instances or sets yields to a file of that name, but not to a folder.
    """
    plain = plain_name(os.fspath(name))
    is_ours = plain in EXAMPLES or plain in SETS["csplib"] or plain in SETS
    if os.path.exists(name) and not (is_ours and os.path.isdir(name)):
        return Path(name)
    if is_ours or not plain:
        return None
    paths = (folder / name for folder in download.data_folders())
    return next((path for path in paths if os.path.exists(path)), None)


def _csplib_instance(name: str) -> Instance:
    members: Members
    if name in SETS["et3"]:
        path = download.fetch(download.ZIP_FILE)
        members = read_contents(path).members
    else:
        path = download.fetch(download.TEXT_FILE)
        # The file leaves out the ratio lines of its nine 100-car instances.
        members = csplib.members(Source.open(path), missing_options=CLASSIC_OPTIONS)
    with located(path):
        return replace(pick(members, name), name=name)
