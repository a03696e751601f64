"""What the import contracts cannot hold of the layout."""

from collections import Counter

from harness import ROOT
from surface import PACKAGES

MOST_FILES = 14


def test_no_folder_of_source_is_crowded():
    files = (path for name in PACKAGES for path in (ROOT / name).rglob("*") if path.is_file())
    folders = Counter(path.parent for path in files if path.suffix not in (".pyc", ".pyi"))
    assert 0 < max(folders.values()) <= MOST_FILES, folders.most_common(1)
