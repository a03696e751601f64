"""Finds CSPLib's two data files on this machine, or else downloads them once."""

import os
from pathlib import Path

from carseq.errors import InputError
from carseq.machine.cache import cache_folder, writable_folder

BASE_URL = (
    "https://raw.githubusercontent.com/csplib/csplib/"
    "2b13c5922cab57759eb36dbecd6e5d0145659531/Problems/prob001/data/"
)
TEXT_FILE = "data.txt"  # the sets et1 and et2
ZIP_FILE = "ProblemDataSet200to400.zip"  # the set et3
SHA256 = {
    TEXT_FILE: "e64da35182ae455559642d185afbe7e0f97527d0c0c087dce05a96852913bf6c",
    ZIP_FILE: "85479b9bf0d29c547aa21945bf69e3f458502cdfe9ff530d435c51d395d87645",
}
TIMEOUT_SECONDS = 5  # If it is raised, a user without a network waits longer for the refusal.
CHECKOUT = Path(__file__).resolve().parent.parent  # the repository, if we run from one


def data_folders() -> list[Path]:
    """The folders in which public instances are looked for. The cache comes last."""
    named = os.environ.get("CARSEQ_DATA")
    folders = [Path(named)] if named else []
    if (CHECKOUT / "cli.py").is_file() and (CHECKOUT / "pyproject.toml").is_file():
        folders.append(CHECKOUT.parent / "shared" / "instances")
    return [*folders, cache_folder() / "instances"]


def local_copy(file: str) -> Path | None:
    """The path of one of CSPLib's files, if any of the data folders has it."""
    paths = (folder / "csplib" / file for folder in data_folders())
    return next((path for path in paths if os.path.isfile(path)), None)


def fetch(file: str) -> Path:
    """The path of one of CSPLib's files, which is downloaded if this machine lacks it."""
    found = local_copy(file)
    if found:
        return found
    cache = writable_folder("instances") or data_folders()[-1]
    return _download(file, cache / "csplib")


def _download(file: str, folder: Path) -> Path:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        known_hash = f"sha256:{SHA256[file]}"
        path = pooch.retrieve(
            BASE_URL + file, known_hash, fname=file, path=folder, downloader=downloader
        )
        return Path(path)
    except OSError as error:
        cause = f"it could not be downloaded ({type(error).__name__})"
    except ValueError:
        cause = "the download did not match its hash"
    raise InputError(
        f"CSPLib's {file} is not on this machine, and {cause}.\n"
        f"Get it from {BASE_URL}{file}\n"
        f"and put it in {folder}, or in csplib/ under the folder that CARSEQ_DATA names.\n"
        "The examples tiny, 60_02 and demo need no download."
    )
