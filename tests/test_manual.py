"""The manual's examples run, its links lead somewhere, and it gives the API as it is.

`make` is run by .ci/run.
"""

import asyncio
import os
import re
import shlex
import shutil
import sys
import tomllib
from asyncio import to_thread
from asyncio.subprocess import PIPE
from pathlib import Path
from urllib.parse import unquote

import httpx
import pytest
import typer.main

from api.cli import app
from config.loader import example, load
from daq.procedure.model.events import EVENTS
from tests.api.test_reports import SIGNED, stored
from tests.command import COMMAND, running, soildaq

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
CI_PAGE = "docs/simulators.md"
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
# A command runs to the end of its line, but for quotes and a backslash.
SHELL = re.compile(r"""^(?:soildaq|curl) (?:'[^']*'|"[^"]*"|\\\n|[^\n#])*""", re.M)


def blocks(page, language):
    return [text for kind, text in FENCE.findall(PAGES[page]) if kind == language]


def prose(page):
    return FENCE.sub("", PAGES[page])


def commands(page):
    lines = SHELL.findall("".join(blocks(page, "sh")))
    return [shlex.split(line.replace("\\\n", " ")) for line in lines]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def section(page, heading):
    return PAGES[page].split(f"\n## {heading}\n")[1].split("\n## ")[0]


def quoted(text):
    return set(re.findall(r"`([^`]+)`", text))


def rows(text):
    return [line.split("|")[1:-1] for line in text.splitlines() if line.startswith("| `")]


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = unquote(link).partition("#")
        target = ((ROOT / page).parent / name).resolve() if name else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target.relative_to(ROOT.resolve()).as_posix()), link


@pytest.mark.parametrize("page", PAGES)
def test_the_files_commands_and_flags_that_it_names_exist(page):
    for words in quoted(prose(page)):
        if re.fullmatch(r"(api|calc|config|daq|drivers|simulators|tests|docs)/[\w./-]+", words):
            assert (ROOT / words).exists(), words
        elif words.startswith("soildaq "):
            command, rest = typer.main.get_command(app), words.split()[1:]
            while rest and hasattr(command, "commands") and not rest[0].startswith("-"):
                command = command.commands[rest.pop(0)]
            flags = {"--", "--help", *(flag for option in command.params for flag in option.opts)}
            assert {word for word in rest if word.startswith("--")} <= flags, words


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")])
def test_toml_examples_load(page, tmp_path):
    for text in blocks(page, "toml"):
        # Its tables take the place of those of the same name in the file that `init` writes.
        own = set(re.findall(r"^\[.*?\]", text, re.M))
        tables = re.split(r"^(?=\[)", example(), flags=re.M)
        kept = "".join(table for table in tables if table.split()[0] not in own)
        for name in ("tls_cert", "tls_key"):
            if file := tomllib.loads(text).get("http", {}).get(name):
                (tmp_path / file).touch()
        (tmp_path / "lab.toml").write_text(kept + text, encoding="utf-8")
        load(tmp_path / "lab.toml")


def demo(arguments, folder):
    if {"--once", "--json"} & set(arguments):
        soildaq(*arguments, cwd=folder)
        return
    with running(*arguments, "--port", 0, cwd=folder) as url:
        httpx.get(f"{url}/bench/bench1", trust_env=False).raise_for_status()


async def prove(site, arguments):
    process = await asyncio.create_subprocess_exec(
        COMMAND, *arguments, cwd=site.folder, stdin=PIPE, stdout=PIPE
    )
    try:
        blows = re.search(rb"exactly (\d+)", await process.stdout.readuntil(b"Enter"))[1]
        await site.at[0].compactor.strike(int(blows))
    finally:
        printed, _ = await process.communicate(b"\n")
    assert process.returncode == 0, printed


async def curl(site, arguments):
    address = site.client.base_url.netloc.decode()
    assert any("localhost:8162/" in word for word in arguments)
    process = await asyncio.create_subprocess_exec(
        *("curl", "-q", "--silent", "--show-error", "--fail", "--noproxy", "*", "--max-time", "60"),
        *(word.replace("localhost:8162", address) for word in arguments),
        cwd=site.folder,
        stdout=PIPE,
        stderr=PIPE,
    )
    _, errors = await process.communicate()
    assert process.returncode == 0, (arguments, errors)


def as_init_names_it(text):
    text = text.replace("[compactors.bench1]", "[compactors.auto]")
    return text.replace('compactor = "bench1"', 'compactor = "auto"')


@pytest.mark.parametrize("command", commands(CI_PAGE), ids=lambda command: command[-1])
@pytest.mark.long
def test_the_ci_examples_pass(command, tmp_path):
    shutil.copytree(ROOT / "examples/ci", tmp_path, dirs_exist_ok=True)
    (tmp_path / "test_bench.py").write_text(*blocks(CI_PAGE, "python"), encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = {"PATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = soildaq(*command[1:], cwd=tmp_path, env=os.environ | settings)
    assert "1 passed" in done.stdout


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page) and page != CI_PAGE])
async def test_shell_examples_run(page, open_site, tmp_path):
    """Type each page's commands in order, in a laboratory that has one approved test."""
    if not shutil.which("curl") and any(program == "curl" for program, *_ in commands(page)):
        pytest.skip("needs curl")
    site = await open_site(speed=20, edit=as_init_names_it)
    path = await stored(site, lot="L-12", project="Bypass", field_moisture_pct=12)
    await site.post(f"{path}/approve", **SIGNED)
    await to_thread(shutil.copytree, ROOT / "docs/examples", tmp_path / "docs/examples")
    for program, *arguments in commands(page):
        match program, arguments[0]:
            case "curl", _:
                await curl(site, arguments)
            case _, "demo":
                await to_thread(demo, arguments, tmp_path)
            case _, "init":  # the simulators' lab file stands for this one, once edited
                (tmp_path / "new").mkdir()
                await to_thread(soildaq, *arguments, cwd=tmp_path / "new")
            case _, "serve":
                assert arguments == ["serve"]
                await site.serve_apart()
            case _, "check" if "--prove" in arguments:
                await prove(site, arguments)
            case _, name:
                if name == "check":  # it needs the ports
                    await site.stop()
                await to_thread(soildaq, *arguments, cwd=tmp_path, input="a long password\n")


async def test_the_api_page_agrees_with_the_openapi_document(site):
    document, page = (await site.client.get("/openapi.json")).json(), "docs/api.md"
    named = quoted(prose(page))
    bodies = {quoted(row[0]).pop(): quoted(row[1]) for row in rows(section(page, "Commands"))}
    routes = {route for route in named if re.match("(GET|POST) /", route) and "NAME" not in route}
    routes |= {f"POST /tests/{{id}}/{name}" for name in bodies}
    served = {
        f"{method.upper()} {path.removeprefix('/api/v1')}": operation
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }
    assert {re.sub("{.*?}", "{}", r) for r in routes} == {re.sub("{.*?}", "{}", r) for r in served}
    statuses = {
        "200",
        "201",
        "204",
        "304",
        *re.findall(r"^\| (\d+) ", section(page, "Errors"), re.M),
    }
    for route, operation in served.items():
        queries = {p["name"] for p in operation.get("parameters", []) if p["in"] == "query"}
        assert queries <= named and set(operation["responses"]) <= statuses, route
    for name, fields in bodies.items():
        body = served[f"POST /tests/{{test_id}}/{name}"]["requestBody"]
        model = re.search(r"#/components/schemas/([\w-]+)", str(body))[1]
        properties = document["components"]["schemas"][model]["properties"]
        taken = {key for key, schema in properties.items() if not schema.get("x-private")}
        assert fields == taken - {"operator", "step"}, name
    _, *events = rows(section(page, "Events"))
    assert {kind for row in events for kind in quoted(row[0])} == set(EVENTS)
