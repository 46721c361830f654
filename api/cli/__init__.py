"""The `soildaq` command. Each command imports what it needs, so that --help is instant."""

import gc
import os
import sys
from contextlib import nullcontext
from datetime import datetime
from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Literal

import typer

from api.cli import users
from api.cli.users import LAB, LabPath

app = typer.Typer(
    help="A bench system for soil-compaction laboratories.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Day = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], help="The day counts.")]
Worksheets = Annotated[Path, typer.Argument(help="A CSV, XLSX, ODS or JSON file.", metavar="FILE")]
Method = Annotated[str | None, typer.Option(help="The method, if the file names none.")]
Sheet = Annotated[str | None, typer.Option(help="Which sheet of a workbook, or * for all.")]
Mapped = Annotated[
    list[str] | None,
    typer.Option("--map", help="What a heading is, or skip.", metavar="HEADING=FIELD"),
]
Given = Annotated[
    list[str] | None, typer.Option("--set", help="A field of every test.", metavar="FIELD=VALUE")
]
Answers = Annotated[
    list[str] | None,
    typer.Option("--answer", help="What a refusal asked for.", metavar="QUESTION=ANSWER"),
]
_CALLERS_ENVIRONMENT = dict(os.environ)  # before `main` adds to it
app.add_typer(users.app, name="user")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"soildaq {version('soildaq')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(
    method: Annotated[str, typer.Option(help="t162, d5080, wa133.1 or t163.")] = "t162",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="[default: 8162, or any free with --once]")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(min=0.1, max=200, help="Times real life. [default: 10, or 100 with --once]"),
    ] = None,
    seed: Annotated[int, typer.Option(help="Chooses the soil.")] = 1,
    mqtt: Annotated[str | None, typer.Option(help="Publish to this broker.", metavar="URL")] = None,
    manual: Annotated[
        bool, typer.Option("--manual", help="Be the technician, on the page.")
    ] = False,
    once: Annotated[
        bool, typer.Option("--once", help="Run one test or lot quickly, then exit.")
    ] = False,
    json: Annotated[bool, typer.Option("--json", help="Print it as the API gives it.")] = False,
    lot: Annotated[
        bool, typer.Option("--lot", help="Work T162 lots of six, in place of single tests.")
    ] = False,
) -> None:
    """Run the service with simulated instruments and a simulated technician."""
    from api.cli.demo import Demo, run_demo

    once = once or json
    port = (0 if once else 8162) if port is None else port
    speed = speed or (100 if once else 10)
    run_demo(Demo(method, port, speed, seed, once, json, mqtt, manual, lot))


@app.command()
def start(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="[default: the lab file's, or 8162]")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open it.")] = False,
) -> None:
    """Run the laboratory in this folder, and open its page. A new one is set up there."""
    from api.cli.start import run_start

    run_start(LAB, port, in_browser=not no_browser)


@app.command()
def serve(
    config: LabPath = LAB,
    log: Annotated[
        Path | None, typer.Option(help="Keep the log and any error in this file.", metavar="FILE")
    ] = None,
) -> None:
    """Run the laboratory's service until Ctrl-C."""
    from api.cli.log import errors_kept_in

    with errors_kept_in(log) if log else nullcontext():
        from api.cli.serve import run_service

        run_service(config)


@app.command()
def service(
    config: LabPath = LAB,
    system: Annotated[
        Literal["systemd", "windows"] | None, typer.Option(help="[default: this computer's]")
    ] = None,
) -> None:
    """Write the file that starts soildaq with the computer, and say how to install it."""
    from api.cli.autostart import write_service

    write_service(config, system)


@app.command()
def init(config: LabPath = LAB) -> None:
    """Write a commented lab file."""
    from api.cli.serve import write_example

    write_example(config)


@app.command()
def calc(
    file: Worksheets,
    method: Method = None,
    sheet: Sheet = None,
    json: Annotated[bool, typer.Option("--json", help="Print it as the API gives it.")] = False,
    blank: Annotated[
        bool, typer.Option("--blank", help="Write FILE as an empty table for --method.")
    ] = False,
    mapped: Mapped = None,
    given: Given = None,
    answers: Answers = None,
    config: Annotated[
        Path | None, typer.Option(help="A lab file, for its own procedures.", metavar="FILE")
    ] = None,
) -> None:
    """Work out a file's tests. Exits 1 if a result is not valid, and 2 if it is unusable."""
    from api.cli.calc import calculate_file, choices_of, write_blank

    if blank:
        write_blank(file, method)
    else:
        calculate_file(
            file,
            choices_of(method, sheet, mapped or [], given or [], answers or []),
            config,
            as_json=json,
        )


@app.command("import")
def import_file(
    file: Worksheets,
    config: LabPath = LAB,
    url: Annotated[str | None, typer.Option(help="The service. [default: the lab file's]")] = None,
    user: Annotated[str | None, typer.Option(help="Log in as this person.", metavar="NAME")] = None,
    method: Method = None,
    sheet: Sheet = None,
    mapped: Mapped = None,
    given: Given = None,
    answers: Answers = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show it, and store nothing.")] = False,
    changed: Annotated[
        bool, typer.Option("--changed", help="Also those stored already, with other figures.")
    ] = False,
    amend: Annotated[
        bool, typer.Option("--amend", help="Correct those stored already, with other figures.")
    ] = False,
) -> None:
    """Store a file's tests in the running service, or log its samples for the bench."""
    from api.cli.calc import choices_of
    from api.cli.importing import Import, run_import

    choices = choices_of(method, sheet, mapped or [], given or [], answers or [])
    run_import(Import(file, choices, config, url, user, dry_run, changed, amend))


@app.command()
def check(
    config: LabPath = LAB,
    prove: Annotated[
        str | None,
        typer.Option(help="Prove this compactor's map by a known count.", metavar="NAME"),
    ] = None,
    blows: Annotated[int, typer.Option(min=1, max=1000, help="The count, with --prove.")] = 10,
    display: Annotated[
        int | None, typer.Option(min=0, help="With --prove, what the counter shows now.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(help="Keep a transcript of every line.", metavar="FILE")
    ] = None,
    seconds: Annotated[float, typer.Option(min=0, max=600, help="Go on for this long.")] = 0,
) -> None:
    """Check the lab file, and show each instrument's reading or why there is none."""
    from api.cli.check import Check, run_check

    run_check(Check(config, prove, blows, display, record, seconds))


@app.command()
def listen(
    port: Annotated[str, typer.Argument(help="Such as COM3 or /dev/ttyUSB0.", metavar="PORT")],
    baud: Annotated[int | None, typer.Option(min=300, max=921_600, help="Try only this.")] = None,
    seconds: Annotated[float, typer.Option(min=0.1, help="How long to wait for a line.")] = 60,
    learn: Annotated[
        bool, typer.Option("--learn", help="Teach it a format, from a few loads.")
    ] = False,
    ask: Annotated[
        str | None,
        typer.Option(
            help=r"Send a request: a make's, such as cas, or your own, such as 'W\r\n'.",
            metavar="REQUEST",
        ),
    ] = None,
) -> None:
    """Find a balance's settings from what it sends. Nothing is transmitted unless you ask."""
    from api.cli.listen import run_listen

    run_listen(port, baud, seconds, ask, to_learn=learn)


# Options after COMMAND belong to COMMAND, even if the "--" was forgotten.
@app.command(context_settings={"allow_interspersed_args": False})
def simulate(
    context: typer.Context,
    command: Annotated[
        list[str] | None, typer.Argument(help="What --serve runs.", metavar="-- COMMAND")
    ] = None,
    config: Annotated[Path, typer.Option(help="The lab file to write.", metavar="FILE")] = Path(
        "simulated.toml"
    ),
    protocol: Annotated[str, typer.Option(help="The balance's protocol or format.")] = "mt-sics",
    mode: Annotated[
        Literal["poll", "stream", "print"], typer.Option(help="How it is read.")
    ] = "poll",
    rtu: Annotated[bool, typer.Option("--rtu", help="Modbus RTU in place of TCP.")] = False,
    pty: Annotated[bool, typer.Option("--pty", help="Ptys in place of serial sockets.")] = False,
    stations: Annotated[int, typer.Option(min=1, max=250, help="How many.")] = 1,
    speed: Annotated[float, typer.Option(min=0.1, max=200, help="Times real life.")] = 1,
    seed: Annotated[int, typer.Option(min=0, help="For noise, serial numbers and soil.")] = 0,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The control API's; 0 is any.")] = 0,
    http_port: Annotated[
        int, typer.Option(min=0, max=65535, help="The service's. With --serve, any unless given.")
    ] = 8162,
    serve: Annotated[
        bool, typer.Option("--serve", help="Run the service too, for as long as COMMAND runs.")
    ] = False,
    lot: Annotated[
        bool, typer.Option("--lot", help="With --serve, a technician works a lot at bench1.")
    ] = False,
) -> None:
    """Run simulated instruments, with a control API and a matching lab file.

    With --serve, COMMAND is run against a whole laboratory in a scratch folder, and finds it by
    SOILDAQ_URL and SOILDAQ_CONTROL_URL. The exit code is the command's.
    """
    from api.cli.exits import exit_on_signals, refuse

    if serve:
        exit_on_signals()  # nothing needs cleaning up yet, so a signal may end it at once
    from api.cli.simulate import Simulation, run_job, run_simulation

    def is_given(name: str) -> bool:
        return getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE"

    if serve and is_given("config"):
        refuse("--serve keeps its lab file in a scratch folder. Leave out --config, or --serve.")
    if not serve and (command or lot):
        what = f"Running {command[0]}" if command else "--lot"
        refuse(f"{what} needs --serve, as in: soildaq simulate --serve -- pytest")
    if serve and not is_given("http_port"):
        http_port = 0
    wanted = Simulation(protocol, mode, rtu, pty, stations, speed, seed, port, http_port)
    if serve:
        run_job(wanted, command or [], _CALLERS_ENVIRONMENT, with_lot=lot)
    else:
        run_simulation(wanted, config)


@app.command()
def verify(
    config: LabPath = LAB,
    known_hash: Annotated[
        str | None, typer.Option("--hash", help="One kept elsewhere, which must still be there.")
    ] = None,
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="First remake the derived tables from the journal.")
    ] = False,
) -> None:
    """Check that no event was edited, removed or reordered. Exits 1 if one was."""
    from api.cli import records

    records.verify(config, known_hash, rebuild=rebuild)


@app.command()
def backup(
    target: Annotated[str, typer.Argument(help="A new file, or a folder.", metavar="[TO]")] = ".",
    config: LabPath = LAB,
) -> None:
    """Copy the database, even while the service runs."""
    from api.cli import records

    records.backup(config, target)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(help="The backup's .db file.", metavar="BACKUP")],
    config: LabPath = LAB,
) -> None:
    """Put a backup in the database's place. What it replaces is kept."""
    from api.cli.restore import run_restore

    run_restore(config, file)


class Status(StrEnum):  # typer takes no list of a Literal
    RUNNING = auto()
    WAITING = auto()
    COMPLETE = auto()
    APPROVED = auto()
    ABANDONED = auto()


@app.command()
def export(
    file: Annotated[Path, typer.Argument(help="A new .csv, .xlsx or .ags file.", metavar="FILE")],
    config: LabPath = LAB,
    table: Annotated[
        Literal["results", "specimens", "audit"], typer.Option(help="For CSV.")
    ] = "results",
    status: Annotated[
        list[Status] | None,
        typer.Option(help="Give it again for each one that is wanted."),
    ] = None,
    station: Annotated[str | None, typer.Option(help="Where it is running, or last ran.")] = None,
    method: str | None = None,
    project: str | None = None,
    lot: str | None = None,
    since: Day = None,
    until: Day = None,
    tested_since: Day = None,
    tested_until: Day = None,
    text: Annotated[str | None, typer.Option(help="Part of an id, sample, project or lot.")] = None,
    changed_after: Annotated[
        int,
        typer.Option(min=0, max=2**62, help="Only those changed since the event of this number."),
    ] = 0,
) -> None:
    """Write the tests that match every filter given."""
    from api.cli import records
    from daq.journal import Search

    days = [time and time.date() for time in (since, until, tested_since, tested_until)]
    wanted = Search(status or (), method, lot, None, text, project, days[0], days[1])
    wanted = wanted._replace(tested_since=days[2], tested_until=days[3])
    records.export(
        config, file, table, wanted._replace(station=station, changed_after=changed_after)
    )


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more threads would only spin on small sums
    gc.set_threshold(10_000)  # at the usual 700, collecting garbage takes much of a start
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that lacks "−" and "³".
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(encoding="utf-8", errors="backslashreplace")
    app(prog_name="soildaq")
