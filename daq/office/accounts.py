"""Who may use the laboratory: people with passwords, and dashboards with read-only tokens."""

import secrets
import threading
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from sqlite3 import Error as DatabaseError
from typing import Any, Literal, NamedTuple, get_args

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from daq.clock import now
from daq.errors import BadInputError, JournalError, NotNowError
from daq.journal import Change, Journal
from daq.procedure.model import events as ev

Role = Literal["viewer", "technician", "signatory", "manager"]
ROLES: tuple[Role, ...] = get_args(Role)  # each may also do all that the earlier ones may
SESSION_S = 16 * 3600
_SHORTEST_PASSWORD = 8
_PASSWORDS = PasswordHasher(
    time_cost=2, memory_cost=19 * 1024, parallelism=1
)  # fits a Raspberry Pi
_TOKENS = PasswordHasher(
    time_cost=1, memory_cost=8, parallelism=1
)  # random, so a cheap hash will do


class Account(NamedTuple):
    name: str
    role: Role


def name_key(name: str) -> str:
    """Normalise a name, so that case and the encoding of apostrophes and accents do not matter."""
    name = name.replace("’", "'")
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).casefold())


def _matches(stored: str, secret: str) -> bool:
    try:
        return _PASSWORDS.verify(stored, secret)  # each hash carries its own cost
    except (VerificationError, InvalidHashError):
        return False


# A dashboard sends its token with each poll, so the hash check is remembered. Whether the token
# is still in force is read from the database every time.
_token_matches = lru_cache(maxsize=256)(_matches)


@cache
def _decoy_hash() -> str:
    return _PASSWORDS.hash(secrets.token_hex())


class Accounts:
    """`exist` and `holder_of` read one row and take no lock. The rest need a thread."""

    def __init__(self, path: Path) -> None:
        self._reader, self._writer = Journal(path), Journal(path)
        self._lock = threading.Lock()

    def close(self) -> None:
        with self._lock:
            self._reader.close()
            self._writer.close()

    def exist(self) -> bool:
        return self._row("SELECT 1 FROM accounts LIMIT 1") is not None

    def _row(self, query: str, values: tuple[object, ...] = ()) -> Any:
        try:
            return self._reader.db.execute(query, values).fetchone()
        except DatabaseError as error:
            message = f"The accounts cannot be read ({error}). Stop soildaq, and restore a backup."
            raise JournalError("journal_damaged", message) from error

    def holder_of(self, token: str) -> Account | None:
        token_id, _, secret = token.partition(".")
        row = self._row(
            """SELECT name, CASE WHEN password IS NULL THEN 'viewer' ELSE role END, secret
            FROM tokens JOIN accounts ON name = account WHERE id = ? AND coalesce(until > ?, 1)""",
            (token_id, time.time()),
        )
        return Account(row[0], row[1]) if row and _token_matches(row[2], secret) else None

    def listed(self) -> list[tuple[Account, bool]]:
        """Give each account, and whether it is a person's."""
        query = "SELECT name, role, password FROM accounts ORDER BY name"
        with self._lock:
            rows = self._writer.db.execute(query).fetchall()
        return [(Account(name, role), password is not None) for name, role, password in rows]

    @contextmanager
    def _writing(self) -> Iterator[Journal]:
        try:
            with self._lock, self._writer.writing():
                yield self._writer
        except DatabaseError as error:
            raise JournalError(
                "journal_failed", f"The database cannot be written: {error}."
            ) from error

    def _find(self, name: str) -> tuple[str, Role, str | None] | None:
        """Find an account's name, role and password. SQLite's NOCASE knows only ASCII."""
        query = "SELECT name, role, password FROM accounts ORDER BY name != ?"  # an exact one first
        rows = self._writer.db.execute(query, (name,)).fetchall()
        return next((row for row in rows if name_key(row[0]) == name_key(name)), None)

    def _issue_token(self, name: str, until: float | None) -> str:
        token_id, secret = secrets.token_hex(8), secrets.token_urlsafe(32)
        row = token_id, name, _TOKENS.hash(secret), until
        self._writer.db.execute("INSERT INTO tokens VALUES (?, ?, ?, ?)", row)
        return f"{token_id}.{secret}"

    def log_in(self, name: str, password: str) -> tuple[Account, str] | None:
        """Give a person's account and a session's token, if the password is theirs."""
        with self._lock:
            row = self._find(name)
        stored = row[2] if row else None
        # An unknown name takes as long as a wrong password.
        if not _matches(stored or _decoy_hash(), password) or not (row and stored):
            return None
        with self._writing() as journal:
            journal.db.execute("DELETE FROM tokens WHERE until < ?", (time.time(),))
            return Account(row[0], row[1]), self._issue_token(row[0], time.time() + SESSION_S)

    def log_out(self, token: str) -> None:
        with self._writing() as journal:
            query = "DELETE FROM tokens WHERE id = ? AND until IS NOT NULL"
            journal.db.execute(query, (token.partition(".")[0],))

    def add(
        self,
        name: str,
        role: Role,
        password: str | None,
        by: str | None = None,
        *,
        only_first: bool = False,
    ) -> str | None:
        """Add a person, or with no password a dashboard, whose token is given this once."""
        if name != name.strip() or not 0 < len(name) <= 100 or not name.isprintable():
            raise BadInputError("bad_name", "A name is 1 to 100 printable characters.")
        stored = None if password is None else _hashed(password)
        with self._writing() as journal:
            if only_first and journal.db.execute("SELECT 1 FROM accounts").fetchone():
                raise NotNowError(
                    "not_first", "There is an account already. Log in to add another."
                )
            if self._find(name):
                way_out = "Use another name, or remove that account first."
                raise BadInputError("name_taken", f"There is an account {name} already. {way_out}")
            journal.db.execute("INSERT INTO accounts VALUES (?, ?, ?)", (name, role, stored))
            journal.write([Change(now(), [ev.AccountChanged(name=name, role=role, operator=by)])])
            return self._issue_token(name, None) if password is None else None

    def change(
        self, name: str, role: Role | None, password: str | None, by: str | None = None
    ) -> None:
        """Give a person another role or password, and end their sessions."""
        stored = None if password is None else _hashed(password)
        with self._writing() as journal:
            name, old_role, old_password = self._end_sessions(name)
            if old_password is None:
                raise BadInputError("is_token", f"{name} is a token, which can only be removed.")
            row = role or old_role, stored or old_password, name
            journal.db.execute("UPDATE accounts SET role = ?, password = ? WHERE name = ?", row)
            self._keep_a_manager(old_role, by)
            journal.write([Change(now(), [ev.AccountChanged(name=name, role=row[0], operator=by)])])

    def remove(self, name: str, by: str | None = None) -> None:
        with self._writing() as journal:
            name, role, _ = self._end_sessions(name)
            journal.db.execute("DELETE FROM accounts WHERE name = ?", (name,))
            self._keep_a_manager(role, by)
            journal.write([Change(now(), [ev.AccountChanged(name=name, role=None, operator=by)])])

    def _keep_a_manager(self, old_role: Role, by: str | None) -> None:
        """Refuse to lose the last manager from the page. `soildaq user` has no `by`, and may."""
        query = "SELECT 1 FROM accounts WHERE role = 'manager'"
        if by and old_role == "manager" and not self._writer.db.execute(query).fetchone():
            message = "This is the only manager. Make someone else a manager first."
            raise NotNowError("last_manager", message)

    def _end_sessions(self, name: str) -> tuple[str, Role, str | None]:
        """End an account's sessions, and give its name, role and password hash."""
        if (row := self._find(name)) is None:
            raise BadInputError("unknown_account", f"There is no account {name}.")
        self._writer.db.execute("DELETE FROM tokens WHERE account = ?", (row[0],))
        return row


def _hashed(password: str) -> str:
    if not _SHORTEST_PASSWORD <= len(password) <= 1000 or not password.isprintable():
        message = f"A password is {_SHORTEST_PASSWORD} or more printable characters."
        raise BadInputError("bad_password", message)
    return _PASSWORDS.hash(password)
