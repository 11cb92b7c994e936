"""The manual's pages, and the code blocks in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
PAGES = {"README.md": ROOT / "README.md"} | {
    path.relative_to(DOCS).as_posix(): path for path in sorted(DOCS.rglob("*.md"))
}
_FENCED = r"^```(?P<language>\w*)(?: title=\"(?P<file>[\w.-]+)\")?\n(?P<code>.*?)^```$"
_PIECE = re.compile(rf"{_FENCED}|^#+ (?P<heading>[^\n]*)", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    """A fenced block. One that opens with ```csv title="sales.csv" is a `file` that the reader is to save."""

    page: str
    anchor: str
    language: str
    file: str | None
    code: str
    after: "Block | None"
    """The block before it under the same heading."""

    @property
    def name(self):
        return f"{self.page}#{self.anchor} {self.language}"

    @property
    def is_output(self):
        """Whether it shows what the commands just above it print."""
        follows_code = self.after is not None and self.after.language in ("sh", "python")
        return follows_code and self.language in ("text", "json") and not self.file


def _anchor(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def blocks(page):
    found, anchor, before = [], "", None
    for piece in _PIECE.finditer(PAGES[page].read_text()):
        if piece["heading"]:
            anchor, before = _anchor(piece["heading"]), None
        else:
            found.append(before := Block(page, anchor, piece["language"], piece["file"], piece["code"], before))
    return found


BLOCKS = [block for page in PAGES for block in blocks(page)]


def named(name):
    """The code of the only block of this name."""
    (block,) = (block for block in BLOCKS if block.name == name)
    return block.code


def prose(page):
    """A page without its fenced blocks."""
    return re.sub(_FENCED, "", PAGES[page].read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(path):
    return {_anchor(piece["heading"]) for piece in _PIECE.finditer(path.read_text()) if piece["heading"]}


def command_lines(page):
    """Each line of the page's shell blocks without its comment, and each phrase that it sets as code."""
    shell = "".join(block.code for block in blocks(page) if block.language == "sh").replace("\\\n", " ")
    lines = [line.partition(" #")[0] for line in shell.splitlines()] + re.findall(r"`([^`]+)`", prose(page))
    return [" ".join(command.split()) for line in lines for command in line.split("&&")]
