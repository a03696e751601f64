"""Reads the *parts* of a zipped workbook, which are the files in it, without building XML trees."""

import posixpath
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from carseq.errors import InputError

Attributes = dict[str, str]


class Package:
    """A zipped workbook. Its parts are found whatever their letter case or slashes, as in Excel."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._names

    def read(self, part: str) -> bytes:
        """A part's bytes; none if there is no such part."""
        if part not in self:
            return b""
        return self._archive.read(self._names[part.lower()])

    def scan(
        self,
        part: str,
        start: Callable[[str, Attributes], object],
        end: Callable[[str], object] = lambda _: None,
        text: Callable[[str], object] = lambda _: None,
    ) -> None:
        """Streams a part's XML, if there is such a part.

        It calls `start` and `end` for each element, with its name bare of any prefix. It calls
        `text` for each piece of text.
        """
        if part not in self:
            return
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler = lambda name, given: start(name.rpartition(":")[-1], given)
        parser.EndElementHandler = lambda name: end(name.rpartition(":")[-1])
        parser.CharacterDataHandler = text
        with self._archive.open(self._names[part.lower()]) as stream:
            parser.ParseFile(stream)

    def elements(self, part: str, *names: str) -> list[tuple[str, Attributes]]:
        """The name and the attributes of each element in the part that has one of the `names`."""
        found: list[tuple[str, Attributes]] = []

        def keep_if_wanted(name: str, given: Attributes) -> None:
            if name in names:
                found.append((name, bare(given)))

        self.scan(part, keep_if_wanted)
        return found

    def links(self, part: str) -> dict[str, str]:
        """The parts that this one refers to, both by id, such as `rId1`, and by type: `styles`."""
        folder, name = posixpath.split(part)
        relationships = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        for _, link in self.elements(relationships, "Relationship"):
            path = posixpath.join(folder, link["Target"].replace("\\", "/"))
            target = posixpath.normpath(path).lstrip("/")
            link_type = link.get("Type", "").rpartition("/")[-1]
            links[link["Id"]] = target
            links[link_type] = target
        return links


def bare(given: Attributes) -> Attributes:
    """The attributes without their prefixes: `table:name` becomes `name`."""
    return {name.rpartition(":")[-1]: value for name, value in given.items()}


def _refuse_entities(*_: object) -> None:
    """A document type could define entities that expand to fill the memory."""
    raise InputError("a workbook's XML may not declare a document type")
