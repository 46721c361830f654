"""No words in the source that may reach the page or the wall name a field, a key or a command."""

import ast
import re
from pathlib import Path

import pytest

from config.messages import CHOICES, SETTINGS
from tests.wording import jargon

ROOT = Path(__file__).parents[1]
NEVER_SHOWN = (
    "api/cli/",
    "api/service.py",  # this and the next refuse to start, so there is no page
    "api/http/server.py",
    "api/background/dashboards/metrics.py",
    "api/documents/importing/wordings.py",  # headings to be recognised
    "config/slips.py",  # tests/config/test_messages.py tries what it gives the page
    "daq/journal/periods.py",  # this and the next are pieces of SQL
    "daq/journal/search.py",
)
_SQL = re.compile(r"\b(SELECT|FROM|PRAGMA|TABLE|INDEX|INTO|UPDATE|WHERE|AND|JOIN|REAL)\b|\(body,")
# An f-string gives the terminal's version of each of these, and a quantity is a field's name.
_NOT_IN_F_STRINGS = re.compile(
    r"(either|setting|name_of|fault_of)\(.*\)|VERIFY|IN_THE_LAB_FILE|BAUD_AND_FRAMING|.*\.quantity"
)


def _is_for_programs(node):
    match node:
        case ast.Expr(ast.Constant()) | ast.keyword("description" | "summary"):
            return True
        case ast.Call(function):
            return ast.unparse(function).startswith(("re.", "_log.", "page_only"))
    return False


def slips(node):
    """Give the line and the jargon of each text that a person might be shown."""
    if _is_for_programs(node):
        return
    inner, words = list(ast.iter_child_nodes(node)), ""
    match node:
        case ast.Call(ast.Name("either"), [_, *on_page]):
            inner = on_page
        case ast.Constant(str(words)):
            pass
        case ast.JoinedStr(pieces):
            inner = [piece.value for piece in pieces if isinstance(piece, ast.FormattedValue)]
            words = "".join(p.value if isinstance(p, ast.Constant) else "X" for p in pieces)
            if " " in words:
                named = filter(_NOT_IN_F_STRINGS.fullmatch, map(ast.unparse, inner))
                yield from ((node.lineno, name) for name in named)
    if " " in words and not _SQL.search(words):
        yield from ((node.lineno, found) for found in jargon(words))
    for child in inner:
        yield from slips(child)


@pytest.mark.parametrize("package", ["calc", "config", "drivers", "daq", "api"])
def test_a_message_names_a_field_a_key_or_a_command_only_to_a_terminal(package):
    found = [
        f"{name}:{line}: {slip}"
        for path in sorted((ROOT / package).rglob("*.py"))
        if not (name := path.relative_to(ROOT).as_posix()).startswith(NEVER_SHOWN)
        for line, slip in slips(ast.parse(path.read_text(encoding="utf-8")))
    ]
    assert not found, "Use either, setting or name_of, joined with +:\n" + "\n".join(found)


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ('refuse("Give mould_g first.")', ["mould_g"]),
        ('refuse(f"Add {name} to http.allowed_hosts.")', ["http.allowed_hosts"]),
        ('refuse("Run soildaq verify.")', ["soildaq verify"]),
        ('refuse(f"Give {step.quantity} first.")', ["step.quantity"]),
        ("refuse(f'Check {setting(key)}.')", ["setting(key)"]),
        ('either("Add --map.", "Add --set.")', ["--set"]),
        ('refuse("Give " + name_of("mould_g") + either(", or use --set."))', []),
    ],
)
def test_the_search_finds_each_kind_of_slip(source, found):
    assert [slip for _, slip in slips(ast.parse(source))] == found


def test_the_wall_names_no_key_or_command():
    scripts = [path.read_text(encoding="utf-8") for path in (ROOT / "examples/wall").glob("*.js")]
    code = re.sub(r"(?m)(^|\s)//.*|/\*[\s\S]*?\*/", "", "\n".join(scripts))
    texts = (a or b for a, b in re.findall(r'"([^"\n]*)"|`([^`]*)`', code))
    sentences = [words for text in texts if " " in (words := re.sub(r"\$\{.*?\}", "X", text))]
    assert sentences
    assert [words for words in sentences if jargon(words)] == []


def test_a_message_calls_each_setting_what_its_form_does():
    scripts = (ROOT / "api/page/static/settings").glob("*.js")
    forms = "".join(path.read_text(encoding="utf-8") for path in scripts)
    labels = [*SETTINGS.values(), *CHOICES["mode"].values(), *CHOICES["clears"].values()]
    assert [label for label in labels if f'"{label}"' not in forms] == []
