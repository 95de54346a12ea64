"""XML as a stream of events, so that no tree is ever held."""

import codecs
from collections.abc import Callable
from xml.parsers import expat

from .._support.errors import EgoEmbedError
from .source import Source, guess_encoding


def stream_xml(
    source: Source, start: Callable[[str, dict[str, str]], None], end: Callable[[str, str], None]
) -> None:
    """Call ``start(tag, attributes)`` and ``end(tag, text)`` for each element.

    Tags lose their prefixes.
    """
    parser, texts = expat.ParserCreate("utf-8"), list[str]()

    def on_start(tag: str, attributes: dict[str, str]) -> None:
        texts.clear()
        start(tag.rpartition(":")[2], attributes)

    def on_end(tag: str) -> None:
        end(tag.rpartition(":")[2], "".join(texts).strip())
        texts.clear()

    def refuse(*declaration: object) -> None:
        raise EgoEmbedError(
            "it defines XML entities, which are never expanded. Save it without them."
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
    parser.CharacterDataHandler, parser.EntityDeclHandler = texts.append, refuse
    encoding, begun = source.encoding or _encoding(source), False
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for piece in source.pieces():
            text = decoder.decode(piece)
            parser.Parse((text if begun else text.lstrip("\ufeff \t\r\n")).encode(), False)
            begun = True
        parser.Parse(b"", True)
    except UnicodeError:
        raise EgoEmbedError(
            f"it is not {encoding} text. Save it as UTF-8, or give --encoding."
        ) from None
    except expat.ExpatError as error:
        raise EgoEmbedError(
            f"its XML is broken ({error}). Correct it, or copy the file again."
        ) from None


def _encoding(source: Source) -> str:
    """Judge by the first lines that are more than ASCII."""
    guess = guess_encoding(source.head[: source.head.rfind(b">") + 1])
    if guess == "utf-8" and source.head.isascii():
        piece = next((piece for piece in source.pieces() if not piece.isascii()), b"")
        return guess_encoding(piece[piece.find(b">") + 1 : piece.rfind(b">") + 1])
    return guess
