"""What differs on Windows: a narrow code page, the error of a closed pipe, and Excel."""

import codecs
import errno
import io
import sys
from pathlib import Path

import pytest
import typer

import priorcast
from priorcast.cli import main
from priorcast.cli.app import app

SALES = "item,2024-01,2024-02,2024-03\nΣ žluť,1,2,3\ncafé,4,5,6\n"
FORECAST = ["forecast", "sales.csv", "--model", "mean"]


@pytest.fixture(autouse=True)
def sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sales.csv").write_text(SALES, encoding="utf-8")


def exit_code(words):
    with pytest.raises(SystemExit) as ended:
        main(words)
    return ended.value.code


@pytest.mark.parametrize(
    ("words", "shown"), [(["plugins"], b"pooled"), (FORECAST, b"\\u03a3 \x9e")]
)
def test_what_the_code_page_lacks_is_escaped(monkeypatch, words, shown):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert exit_code(words) == 0
    assert shown in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize("words", [["plugins"], ["--help"], ["--version"], FORECAST])
@pytest.mark.parametrize(("number", "code"), [(errno.EINVAL, 141), (errno.ENOSPC, 2)])
def test_output_that_cannot_be_written_ends_the_run(monkeypatch, words, number, code):
    class Failing(io.StringIO):
        def write(self, text):
            if text:
                raise OSError(number, "Failed")

    monkeypatch.setattr(sys, "stdout", Failing())
    assert exit_code(words) == code


def test_the_byte_order_mark_comes_only_on_request(cli):
    cli("forecast", "sales.csv", "-o", "marked.csv", "--explain", "why.csv", "--bom")
    cli("forecast", "sales.csv", "-o", "plain.csv")
    assert Path("marked.csv").read_bytes() == codecs.BOM_UTF8 + Path("plain.csv").read_bytes()
    assert Path("why.csv").read_bytes().startswith(codecs.BOM_UTF8 + b"item")
    priorcast.forecast("sales.csv").write("script.csv", bom=True)
    assert Path("script.csv").read_bytes() == Path("marked.csv").read_bytes()


def test_every_command_that_writes_a_table_offers_the_mark():
    commands = typer.main.get_command(app).commands
    lacking = [
        name for name, each in commands.items() if "bom" not in [p.name for p in each.params]
    ]
    assert sorted(lacking) == ["documents", "examples", "init", "plugins", "report"]
