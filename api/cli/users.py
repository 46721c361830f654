"""`soildaq user`. Changes take effect at once, even in a running service."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from api.cli.exits import refuse

if TYPE_CHECKING:
    from daq.office import Accounts

app = typer.Typer(help="Manage accounts.", no_args_is_help=True, rich_markup_mode=None)
LabPath = Annotated[Path, typer.Option("--config", help="The lab file.", metavar="FILE")]
LAB = Path("lab.toml")
Name = Annotated[str, typer.Argument(help="As it will stand in the record.", metavar="NAME")]
Role = Literal["viewer", "technician", "signatory", "manager"]


@contextmanager
def _accounts(config: Path) -> Iterator["Accounts"]:
    from api.cli.running import read_lab_file
    from daq.errors import RefusalError
    from daq.journal import refuse_if_gone
    from daq.office import Accounts

    try:
        refuse_if_gone(lab_file := read_lab_file(config))
        with closing(Accounts(Path(lab_file.lab.database))) as accounts:
            yield accounts
    except RefusalError as error:
        refuse(error)


def asked_password(*, is_new: bool = True) -> str:
    if not sys.stdin.isatty():  # not a command-line option, which other users could see
        try:  # as bytes, since text would be read in the console's code page
            return sys.stdin.buffer.readline().decode("utf-8-sig").rstrip("\r\n")
        except UnicodeError:
            refuse("A piped password must be in UTF-8. Pipe it so, or type it when asked.")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=is_new))


@app.command()
def add(
    name: Name, role: Annotated[Role, typer.Option()] = "technician", config: LabPath = LAB
) -> None:
    """Add a person. The password is asked for, or read from standard input."""
    with _accounts(config) as accounts:
        accounts.add(name, role, asked_password())
    print(f"Added {name}, a {role}. Everyone must now log in.")


@app.command()
def token(name: Name, config: LabPath = LAB) -> None:
    """Add a read-only token for a dashboard, and print it this once."""
    with _accounts(config) as accounts:
        if not accounts.exist():
            refuse("Add a person first, or no one could log in. With no accounts, none is needed.")
        print(accounts.add(name, "viewer", None))


@app.command()
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(help="Left out, the password is changed.")] = None,
    config: LabPath = LAB,
) -> None:
    """Change a person's role or password, and end their sessions."""
    with _accounts(config) as accounts:
        accounts.change(name, role, None if role else asked_password())
    print(f"Changed {name}.")


@app.command()
def remove(name: Name, config: LabPath = LAB) -> None:
    """Remove a person, or revoke a token. Their name stays in the record."""
    with _accounts(config) as accounts:
        accounts.remove(name)
        print(f"Removed {name}." + ("" if accounts.exist() else " No accounts are left."))


@app.command("list")
def list_accounts(config: LabPath = LAB) -> None:
    """List the accounts."""
    with _accounts(config) as accounts:
        for account, is_person in accounts.listed():
            print(f"{account.role if is_person else 'token':<11} {account.name}")
