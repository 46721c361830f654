"""The projects and lots that there are, whether they were given a record or only named by tests."""

import re
from collections.abc import Iterable

from calc.specifications import Specification
from daq.journal.search import TESTED_ON, Search, in_use
from daq.journal.storage import Journal
from daq.names import as_printed, as_spoken, lot_title
from daq.procedure.model import events as ev

EMAIL = r"[^\s<>,;()]+@[^\s<>,;()]+"


def _stored_as(given: str, names: Iterable[str]) -> str:
    # A new name stays as a program sent it, since the program may look for it in a topic.
    new = given.strip() if as_printed(given) else ""
    return next((name for name in names if as_printed(name) == as_printed(given)), new)


def lot_names(journal: Journal) -> list[str]:
    of_events = (lot for (lot,) in journal.db.execute("SELECT DISTINCT lot FROM lot_events"))
    return list(dict.fromkeys([*in_use(journal.db, "lot"), *of_events]))


def is_a_lot(journal: Journal, lot: str) -> bool:
    query = "SELECT 1 FROM tests WHERE lot = ? UNION ALL SELECT 1 FROM lot_events WHERE lot = ?"
    return journal.db.execute(query, (lot, lot)).fetchone() is not None


def lot_named(journal: Journal, given: str) -> str:
    """Give the id of the lot whose name prints so. Twins that are stored keep their own."""
    name = given.strip()
    return name if is_a_lot(journal, name) else _stored_as(name, lot_names(journal))


def are_one_project(one: str, other: str) -> bool:
    """A project that is not named may be any."""
    return not (one and other) or as_printed(one).casefold() == as_printed(other).casefold()


def lots_like(journal: Journal, name: str) -> dict[str, str]:
    """Find the lots that their projects call by a name or a near twin, and give each's project."""
    spoken = as_spoken(name)
    like = (lot for lot in lot_names(journal) if as_spoken(lot).startswith(spoken))
    projects = {
        lot: journal.project_of(lot) for lot in like if as_spoken(lot) == spoken or lot[-1] == ")"
    }
    return {lot: its for lot, its in projects.items() if as_spoken(lot_title(lot, its)) == spoken}


def twins_of(journal: Journal, lot: str) -> list[str]:
    """Name the other lots that may hold a test which was meant for this one."""
    project = journal.project_of(lot)
    return [
        other
        for other, its_project in lots_like(journal, lot_title(lot, project)).items()
        if other != lot and are_one_project(project, its_project) and journal.lot_entries(other)
    ]


def opening_of(journal: Journal, lot: str) -> ev.LotOpened | None:
    events = (event for _, event in reversed(journal.lot_history(lot).values()))
    return next((event for event in events if isinstance(event, ev.LotOpened)), None)


def project_names(journal: Journal) -> list[str]:
    saved = (event.name for *_, event in journal.lab_events(ev.ProjectSaved))
    query = "SELECT DISTINCT project FROM lot_events WHERE project NOTNULL"
    of_lots = (name for (name,) in journal.db.execute(query))
    names: dict[str, str] = {}
    for name in (*saved, *in_use(journal.db, "project"), *of_lots):
        names.setdefault(as_printed(name), name.strip())
    return sorted((name for key, name in names.items() if key), key=str.casefold)


def project_named(journal: Journal, given: str) -> str:
    return _stored_as(given, project_names(journal))


def _from_its_tests(journal: Journal, name: str) -> ev.ProjectSaved:
    """Make a record of the client and the contact that a project's newest tests name."""
    if not name:
        return ev.ProjectSaved(name=name)
    where, values = Search(project=name).sql(journal.db)
    query = f"""SELECT client, json_extract(summary, '$.details.client_contact') FROM tests
        WHERE seq IN (SELECT seq FROM tests WHERE {where} ORDER BY seq DESC LIMIT 200)
        ORDER BY seq DESC"""
    rows = journal.db.execute(query, values).fetchall()
    client = next((client for client, _ in rows if client), None)
    contacts = dict.fromkeys(contact for its, contact in rows if contact and its in (client, None))
    return ev.ProjectSaved(
        name=name,
        client=client,
        contacts=[
            ev.Contact(name=contact, email=(found := re.search(EMAIL, contact)) and found[0])
            for contact in contacts
        ],
    )


def project_record(journal: Journal, name: str) -> tuple[int, ev.ProjectSaved]:
    """Give a project with its latest specifications, and the number of its last event."""
    saved = journal.lab_events(ev.ProjectSaved)
    own = ((seq, e) for seq, _, e in saved if as_printed(e.name) == as_printed(name))
    saved_seq, record = next(own, None) or (0, _from_its_tests(journal, name))
    query = """SELECT seq, project, json_extract(body, '$.data.specification') FROM lot_events
        JOIN events USING (seq) WHERE project NOTNULL AND seq > ? ORDER BY seq"""
    kept, revision = {each.name: each for each in record.specifications}, saved_seq
    for seq, project, given in journal.db.execute(query, (saved_seq,)):
        if given and as_printed(project) == as_printed(name):
            specification, revision = Specification.model_validate_json(given), seq
            kept[specification.name] = specification
    return revision, record.model_copy(update={"specifications": list(kept.values())})


def lots_matching(journal: Journal, search: Search) -> list[str]:
    """Name the lots of some tests, and those that match but have none yet, newest first."""
    where, values = search.sql(journal.db)
    query = f"SELECT lot, max(seq) FROM tests WHERE {where} AND lot > '' GROUP BY lot"
    newest: dict[str, int] = dict(journal.db.execute(query, values))
    query = """SELECT lot, max(seq), project, date(json_extract(body, '$.at'), 'localtime')
        FROM lot_events JOIN events USING (seq) WHERE instr(body, '"type":"lot_opened"')
        AND NOT EXISTS (SELECT 1 FROM tests WHERE tests.lot = lot_events.lot) GROUP BY lot"""
    for lot, seq, project, day in journal.db.execute(query):
        if (
            search.project in (None, project)
            and (not search.client or project in search.projects_of_client)
            and (search.text or "").casefold() in f"{lot}\n{project or ''}".casefold()
            and str(search.tested_since or "") <= day <= str(search.tested_until or "A")
        ):
            newest[lot] = seq
    return sorted(newest, key=newest.__getitem__, reverse=True)


def days_and_client(journal: Journal, lot: str) -> tuple[str | None, str | None, str | None]:
    """Give the first and last days on which a lot was tested, and a client that its tests name."""
    query = f"SELECT min({TESTED_ON}), max({TESTED_ON}), max(client) FROM tests WHERE lot = ?"
    first, last, client = journal.db.execute(query, (lot,)).fetchone()
    return first, last, client
