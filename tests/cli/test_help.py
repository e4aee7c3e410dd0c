"""What a user reads without the docs: --help, messages, and the files that sleepear writes."""

import ast
import inspect
import re
import shlex
from pathlib import Path

import pytest
import typer

import sleepear
from sleepear.cli.app import app
from sleepear.shipped import DEMO_MANIFEST
from tests.studies import call

COMMANDS = typer.main.get_command(app).commands
PACKAGE = Path(sleepear.__file__).parent
# An installed wheel has neither.
PAGE = re.compile(r"docs/|README\.md")


@pytest.mark.parametrize("columns", [80, 120])
@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_plain_and_its_examples_parse(name, columns, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    shown = call(capsys, name, "--help").out
    assert not re.findall(r"[{}<>]|\[\[|\bNone\b", shown)
    assert max(map(len, shown.splitlines())) <= 80
    for parameter in COMMANDS[name].params:
        assert all(flag in shown for flag in parameter.opts if flag.startswith("--"))
    examples = shown.partition("\nExample")[2].splitlines()[1:]
    assert examples
    for program, command, *words in map(shlex.split, examples):
        assert (program, command) == ("sleepear", name)
        COMMANDS[name].make_context(name, words)


def test_no_message_or_template_points_to_a_page_of_the_docs():
    texts = {DEMO_MANIFEST: DEMO_MANIFEST.read_text()}
    for suffix in ("html", "js", "txt"):
        texts |= {path: path.read_text() for path in PACKAGE.rglob(f"*.{suffix}")}
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        values = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
        texts[path] = "\n".join(map(str, values))
    assert [path for path, text in texts.items() if PAGE.search(text)] == []


def test_no_public_docstring_points_to_a_page_of_the_docs():
    public = [sleepear, *(getattr(sleepear, name) for name in sleepear.__all__)]
    public += [member for each in public if inspect.isclass(each) for member in vars(each).values()]
    public += [command.callback for command in COMMANDS.values()]
    pointing = {each.__name__ for each in public if PAGE.search(inspect.getdoc(each) or "")}
    assert not pointing  # it names the page that lists the denoisers
