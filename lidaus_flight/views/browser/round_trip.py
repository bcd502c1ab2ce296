"""Changing a YAML file and leaving the rest of it as its author wrote it.

Every value is text here, as in files/yaml_document.py, so none is respelt. The helpers also work on that module's
plain data, which is much quicker where no file is to be written.
"""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from difflib import SequenceMatcher
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedBase, CommentedMap, CommentedSeq
from ruamel.yaml.nodes import ScalarNode
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

Tree = dict[str, Any]
Value = str | float | bool | Sequence["Value"]

_PLAIN_WORDS = re.compile(r"(?!(null|true|false|yes|no|on|off)$)[a-z][\w./-]*( [\w./-]+)*", re.IGNORECASE | re.ASCII)
_COMMENT_OR_BLANK = re.compile(r"\s*(#.*)?")


class _AllText(VersionedResolver):
    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is ScalarNode and value not in ("", "<<"):
            return self.DEFAULT_SCALAR_TAG
        return super().resolve(kind, value, implicit)


def edited(text: str, edit: Callable[[Tree], None]) -> str:
    """The text after `edit` has changed its keys.

    The library ties a line of comment to the value above it, and would delete the two together. So it is given only
    the other lines, and each line of comment goes back in above the line that followed it.
    """
    code, above, waiting = list[str](), list[list[str]](), list[str]()
    for line in text.removesuffix("\n").split("\n"):
        if _COMMENT_OR_BLANK.fullmatch(line):
            waiting.append(line)
        else:
            code.append(line)
            above.append(waiting)
            waiting = []
    yaml, output = _like(code), io.StringIO()
    tree = yaml.load("\n".join(code) + "\n")
    edit(tree)
    yaml.dump(tree, output)
    return "\n".join([*_merged(code, above, output.getvalue().removesuffix("\n").split("\n")), *waiting]) + "\n"


def _like(code: Sequence[str]) -> YAML:
    """A reader and writer that indents as these lines do."""
    text = "\n".join(code)
    key = re.search(r"^( +)\w", text, re.MULTILINE)
    item = re.search(r"^( *)\w+:(?: +#.*| *)\n( *)- ", text, re.MULTILINE)
    offset = len(item[2]) - len(item[1]) if item else 2
    yaml = YAML()
    yaml.Resolver = _AllText
    yaml.preserve_quotes, yaml.width, yaml.explicit_start = True, 100_000, text.startswith("---")
    yaml.indent(mapping=len(key[1]) if key else 2, sequence=offset + 2, offset=offset)
    return yaml


def _merged(old: Sequence[str], above: Sequence[list[str]], new: Sequence[str]) -> Iterator[str]:
    """The new lines with the old comments. A line that differs only in its spacing stays as it was."""

    def gist(line: str) -> tuple[int, str]:
        return len(line) - len(line.lstrip()), line.replace(" ", "")

    matcher = SequenceMatcher(None, [*map(gist, old)], [*map(gist, new)], autojunk=False)
    for verdict, i0, i1, j0, j1 in matcher.get_opcodes():
        waiting = list(new[j0:j1])
        for i in range(i0, i1):
            key = old[i].partition(":")[0]
            if verdict != "equal" and key.isidentifier():  # a section: new lines of the one before go above its comment
                start = next((n for n, line in enumerate(waiting) if line.startswith(f"{key}:")), 0)
                yield from waiting[:start]
                del waiting[:start]
            yield from above[i]
            if waiting:
                line = waiting.pop(0)
                yield old[i] if verdict == "equal" and _strings(line) == _strings(old[i]) else line
        yield from waiting


def _strings(line: str) -> list[str]:
    """The words of a line, between which spaces do matter."""
    return re.findall(r'"[^"]*"|[\w.]+', line)


def section(tree: Tree, key: str) -> Tree:
    if not isinstance(tree.get(key), dict):
        tree[key] = CommentedMap()
    found: Tree = tree[key]
    return found


def new_entry() -> Tree:
    """An item of a list, to be written on one line."""
    entry = CommentedMap()
    entry.fa.set_flow_style()
    return entry


def put(tree: Tree, key: str, value: Value | None) -> None:
    """None removes the key."""
    if value is None:
        tree.pop(key, None)
    elif (new := _written(value, tree.get(key))) is not tree.get(key):
        tree[key] = new


def _written(value: Value, old: Any) -> Any:
    """`old` itself wherever it already says the same."""
    if isinstance(value, str):
        return old if old == value else value if _PLAIN_WORDS.fullmatch(value) else DoubleQuotedScalarString(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        same = isinstance(old, str) and re.fullmatch(r"-?\d+\.?\d*", old) and float(old) == value
        return old if same else f"{value:z.12g}"
    if not isinstance(old, list) or len(old) != len(value):
        old = CommentedSeq([None] * len(value))
        old.fa.set_flow_style()
    for i, item in enumerate(value):
        if (new := _written(item, old[i])) is not old[i]:
            old[i] = new
    return old


def set_list(tree: Tree, key: str, entries: Sequence[Tree]) -> None:
    """One entry to a line. Those that were in the list before keep their comments. An empty list goes."""
    old, new = tree.get(key), CommentedSeq(entries)
    if not entries:
        tree.pop(key, None)
        return
    if isinstance(old, CommentedSeq):
        comments = {id(old[i]): comment for i, comment in old.ca.items.items()}
        new.ca.items.update({i: comments[id(entry)] for i, entry in enumerate(entries) if id(entry) in comments})
        new.ca.comment = old.ca.comment
    if isinstance(tree, CommentedBase):
        tree.fa.set_block_style()
    tree[key] = new
