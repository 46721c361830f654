"""The lot and the project that typed names mean, and the question when they could mean two."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from daq.errors import NotNowError
from daq.journal import projects
from daq.journal.answers import chosen_names
from daq.journal.live import LiveJournal
from daq.journal.storage import Journal
from daq.names import as_printed, as_spoken, lot_title, own_lot_id, tidied


def _chosen(kind: str, typed: str, options: Mapping[str, str], answers: Collection[str]) -> str:
    answered = [name for name in options if f"{kind} {name}" in answers]
    if answered or len(options) == 1:
        return (answered or [*options])[0]
    ways = {f"{kind} {name}": words for name, words in options.items()}
    raise NotNowError("which_name", f"Which {kind} is “{typed}”?", ways)


def _project(journal: Journal, typed: str, answers: Collection[str] | None) -> str:
    name, known = projects.project_named(journal, typed), projects.project_names(journal)
    if answers is None or name in known:
        return name
    name = tidied(name)
    twins = {other: other for other in known if as_spoken(other) == as_spoken(name)}
    return _chosen("project", name, twins | {name: f"A new project, {name}"}, answers)


def _lot_on_the_page(
    journal: Journal, name: str, project: str, answers: Collection[str], *, is_opening: bool
) -> str:
    """Let each project have its own lot of a name. The first to use the name has it as its id."""
    name = name if projects.is_a_lot(journal, name) else tidied(name)
    like = projects.lots_like(journal, name)
    own = projects.lot_named(journal, own_lot_id(name, project))
    is_taken = projects.is_a_lot(journal, name)
    is_ours = projects.are_one_project(project, journal.project_of(name))
    if project and own in like:
        return own
    title = as_printed(lot_title(name))
    namesakes = [lot for lot, its in like.items() if as_printed(lot_title(lot, its)) == title]
    if is_taken and is_ours and (project or namesakes in ([], [name])):
        return name
    options = {
        lot: lot_title(lot, its) + (f", of {its}" if its else "")
        for lot, its in like.items()
        if projects.are_one_project(project, its) or (lot in namesakes and not is_opening)
    }
    if not (is_taken and is_ours):
        new = f"A new lot, {name}" + (f", of {project}" if project else "")
        options[own if is_taken else name] = new
    return _chosen("lot", name, options, answers)


def placed_in(
    journal: Journal,
    fields: Mapping[str, Any],
    answers: Collection[str] | None = None,
    *,
    is_opening: bool = False,
) -> dict[str, Any]:
    """Give a test's fields with its lot's id, and with what its lot and its project have."""
    lot, project, found = fields.get("lot"), fields.get("project"), dict(fields)
    project = _project(journal, project, answers) if project and isinstance(project, str) else ""
    if lot and isinstance(lot, str):
        found["lot"] = lot = projects.lot_named(journal, lot)
    if lot and isinstance(lot, str):
        if answers is not None:
            found["lot"] = lot = _lot_on_the_page(
                journal, lot, project, answers, is_opening=is_opening
            )
        elif project and projects.is_a_lot(journal, own := own_lot_id(lot, project)):
            found["lot"] = lot = own
        if not project or answers is not None:
            project = journal.project_of(lot) or project
        if opening := projects.opening_of(journal, lot):
            of_lot = {"layer": opening.layer, "description": opening.material}
            found = {name: value for name, value in of_lot.items() if value} | found
    if project:
        found["project"] = project
        if client := projects.project_record(journal, project)[1].client:
            found.setdefault("client", client)
    return found


async def placed(
    journal: LiveJournal, fields: Mapping[str, Any], *, is_opening: bool = False
) -> dict[str, Any]:
    if not (fields.get("lot") or fields.get("project")):
        return dict(fields)
    read = partial(placed_in, fields=fields, answers=chosen_names.get(), is_opening=is_opening)
    return await journal.read(read)
