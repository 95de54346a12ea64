"""Run the examples of the pages: ``python docs/examples.py`` rewrites their outputs and pictures.

Name some pages to rewrite only those.

A ``text`` block straight after a Python block holds what that block prints, and a picture straight
after either is the figure that it draws. The tests check that the outputs still hold.
"""

import contextlib
import io
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
    *sorted((ROOT / "docs/guides").glob("*.md")),
]
EXAMPLE = re.compile(
    r"```python\n(?P<code>.*?)```\n(?:\n```text\n(?P<shown>.*?)```\n)?(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.S,
)


def run(text: str) -> Iterator[tuple[re.Match[str], str]]:
    """Run a page's blocks, and yield each with what it printed while its figure is open."""
    names: dict[str, object] = {}
    for example in EXAMPLE.finditer(text):
        # A peer, which benchmarks/accuracy.py calls in the same way.
        if "pynndescent" in example["code"]:
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example["code"], names)
        yield example, "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        pyplot.close("all")


def refresh(page: Path) -> None:
    """Write a page's outputs and pictures anew."""
    text = page.read_text("utf-8")
    changes = []
    if not any(example["shown"] is not None for example in EXAMPLE.finditer(text)):
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for example, printed in run(text):
            if example["picture"]:
                pyplot.gcf().savefig(page.parent / example["picture"], dpi=90)
            if example["shown"] is not None:
                changes.append((example.span("shown"), printed))
    for (start, end), printed in reversed(changes):
        text = text[:start] + printed + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(each)
