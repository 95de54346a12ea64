"""XML as a stream of events, so that no tree is ever held."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Protocol, TypeVar
from xml.parsers import expat

from .._support.errors import EgoEmbedError
from .source import Source


class Handler(Protocol):
    """What receives the elements. Tags come without their prefixes."""

    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    def end(self, tag: str, text: str) -> None: ...


H = TypeVar("H", bound=Handler)


def has_root(source: Source, tag: bytes) -> bool:
    """Whether a file is XML with this element near its start, under any prefix."""
    return bool(re.match(rb"(?s)\s*<(?:.*?<)?(?:[\w.-]+:)?%b[\s>]" % tag, source.text_head))


def read_xml(source: Source, new_handler: Callable[[], H]) -> H:
    """Pass every element to a new handler, and return that.

    The parser refuses encodings of several bytes, such as Shift JIS, and files that an editor has
    saved in another than they declare. Those are given to it as converted text.
    """
    if source.encoding is None:
        with suppress(expat.ExpatError, ValueError, LookupError):
            return _parse(source.pieces(), None, new_handler())
    try:
        return _parse([source.text.lstrip()], "utf-8", new_handler())
    except expat.ExpatError as error:
        raise EgoEmbedError(
            f"its XML is broken ({error}). Correct it, or copy the file again."
        ) from None


def _parse(pieces: Iterable[bytes], encoding: str | None, handler: H) -> H:
    texts: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        texts.clear()
        handler.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        handler.end(tag.rpartition(":")[2], "".join(texts).strip())
        texts.clear()

    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = texts.append
    parser.EntityDeclHandler = _refuse_entities
    for piece in pieces:
        parser.Parse(piece, False)
    parser.Parse(b"", True)
    return handler


def _refuse_entities(*declaration: object) -> None:
    raise EgoEmbedError("it defines XML entities, which are never expanded. Save it without them.")
