"""Parses XML without entities, and keeps each element's line."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from commplan.errors import InputError

DEEPEST = 100
MOST_ELEMENTS = 3_000_000


@dataclass(slots=True)
class Element:
    tag: str
    """In lower case and without a prefix: writers differ in both, and some never declare the prefix."""
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def text_at(self, tag: str) -> str:
        return next((child.text for child in self.children if child.tag == tag), "")

    def below(self, *tags: str) -> Iterator["Element"]:
        """The outermost elements inside this one that have one of the tags."""
        for child in self.children:
            if child.tag in tags:
                yield child
            elif child.children:
                yield from child.below(*tags)


class _ElementBuilder:
    def __init__(self) -> None:
        self.document = Element("", {}, 0)
        self._count = 0
        self._open: list[tuple[Element, list[str]]] = [(self.document, [])]

    def feed(self, text: str) -> None:
        # The XML declaration must come first, so blank lines before it are dropped, and counted.
        document = text.lstrip()
        blank_lines = text.count("\n", 0, len(text) - len(document))
        parser = _guarded_parser()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, items: self._start(tag, items, parser.CurrentLineNumber + blank_lines)
        parser.CharacterDataHandler = lambda piece: self._open[-1][1].append(piece)
        parser.EndElementHandler = self._end
        try:
            parser.Parse(document, True)
        except expat.ExpatError as fault:
            where = f"{expat.ErrorString(fault.code)} on line {fault.lineno + blank_lines}"
            raise InputError("", f"This is not valid XML: {where}. Mend it, or export the file again.") from None

    def _start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self._count += 1
        if len(self._open) > DEEPEST or self._count > MOST_ELEMENTS:
            detail = f"Too large: the XML is over {DEEPEST} deep or has over {MOST_ELEMENTS:,} elements. Send less."
            raise InputError("", detail)
        element = Element(tag.rpartition(":")[2].lower(), attributes, line)
        self._open[-1][0].children.append(element)
        self._open.append((element, []))

    def _end(self, _tag: str) -> None:
        element, pieces = self._open.pop()
        element.text = "".join(pieces).strip()


def parse(documents: Iterable[str]) -> list[Element]:
    """The root element of each."""
    builder = _ElementBuilder()
    for text in documents:
        builder.feed(text)
    return builder.document.children


def refuse_entities(document: bytes) -> None:
    """For XML that another library is about to parse, and to find any other fault in."""
    try:
        _guarded_parser().Parse(document, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError):
        return


def _guarded_parser() -> expat.XMLParserType:
    def refuse_definitions(_name: str, system_id: str | None, _public_id: str | None, has_subset: int) -> None:
        if has_subset or system_id:
            raise InputError("", "XML with a DOCTYPE that can define entities is refused. Remove the DOCTYPE.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_definitions
    return parser
