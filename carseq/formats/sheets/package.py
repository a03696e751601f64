"""The parts of a zipped workbook, streamed."""

import posixpath
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from carseq.errors import InputError

Attributes = dict[str, str]


class Package:
    """Parts are found whatever their letter case or slashes, as Excel finds them."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._names

    def read(self, part: str) -> bytes:
        return self._archive.read(self._names[part.lower()]) if part in self else b""

    def scan(
        self,
        part: str,
        start: Callable[[str, Attributes], object],
        end: Callable[[str], object] = lambda _: None,
        text: Callable[[str], object] = lambda _: None,
    ) -> None:
        """Calls back for each XML element, with its name bare of any prefix."""
        if part not in self:
            return
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler = lambda name, given: start(name.rpartition(":")[2], given)
        parser.EndElementHandler = lambda name: end(name.rpartition(":")[2])
        parser.CharacterDataHandler = text
        with self._archive.open(self._names[part.lower()]) as stream:
            parser.ParseFile(stream)

    def elements(self, part: str, *names: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        self.scan(part, lambda name, given: name in names and found.append((name, bare(given))))  # type: ignore[func-returns-value]
        return found

    def links(self, part: str) -> dict[str, str]:
        """The parts that this one refers to, by id and by kind."""
        folder, name = posixpath.split(part)
        links = {}
        for _, link in self.elements(
            posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship"
        ):
            target = posixpath.join(folder, link["Target"].replace("\\", "/"))
            kind = link.get("Type", "").rpartition("/")[2]
            links[link["Id"]] = links[kind] = posixpath.normpath(target).lstrip("/")
        return links


def bare(given: Attributes) -> Attributes:
    return {name.rpartition(":")[2]: value for name, value in given.items()}


def _refuse_entities(*_: object) -> None:
    raise InputError("a workbook's XML may not declare a document type")
