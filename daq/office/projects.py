"""A project's record, as the page shows and saves it. These shapes are the page's own."""

import re
from functools import partial
from typing import Annotated

from pydantic import BaseModel, Field

from calc.specifications import Specification
from calc.worksheet import Model, Text
from daq.clock import now
from daq.details import Words
from daq.errors import BadInputError, NotFoundError, NotNowError
from daq.journal import Change, Journal, LiveJournal, Search, placed, projects
from daq.names import as_printed, lot_title
from daq.procedure.model import events as ev

_LOTS_OFFERED = 30


class Contact(Model):
    name: Words
    email: Annotated[str, Field(max_length=200)] | None = None


class Project(Model):
    name: Words
    revision: int | None = Field(None, description="As last seen. Left out, it is a new project")
    client: Words | None = None
    contacts: list[Contact] = Field([], max_length=50)
    specifications: list[Specification] = Field([], max_length=100)
    operator: Text | None = None


class Choices(BaseModel):
    """What entry picks from."""

    projects: list[Project]
    lots: list[tuple[str, str, str]] = Field(description="The newest: id, title and project")


def project_of(journal: Journal, name: str) -> Project:
    revision, record = projects.project_record(journal, name)
    return Project.model_construct(
        name=record.name,
        revision=revision,
        client=record.client,
        contacts=[Contact.model_construct(**dict(contact)) for contact in record.contacts],
        specifications=record.specifications,
    )


def choices(journal: Journal) -> Choices:
    lots = projects.lots_matching(journal, Search())[:_LOTS_OFFERED]
    return Choices(
        projects=[project_of(journal, name) for name in projects.project_names(journal)],
        lots=[(lot, lot_title(lot, its := journal.project_of(lot)), its) for lot in lots],
    )


def of_client(journal: Journal, client: str) -> list[str]:
    records = (
        projects.project_record(journal, name)[1] for name in projects.project_names(journal)
    )
    return [each.name for each in records if as_printed(each.client or "") == as_printed(client)]


def _check(journal: Journal, project: Project) -> None:
    is_known = project.name in projects.project_names(journal)
    if project.revision is None and is_known:
        raise NotNowError("project_exists", f"There is a project {project.name} already.")
    if project.revision is not None and not is_known:
        raise NotFoundError("unknown_project", f"There is no project {project.name}.")
    if project.revision not in (None, projects.project_record(journal, project.name)[0]):
        raise NotNowError("changed", "Someone has changed the project. Cancel, and read it again.")
    names = [(each.name or "").strip() for each in project.specifications]
    if not all(names) or len({*names}) < len(names):
        raise BadInputError("bad_value", "Give each specification a name of its own.")
    for contact in project.contacts:
        if contact.email and not re.fullmatch(projects.EMAIL, contact.email):
            raise BadInputError("bad_value", f"{contact.email} is not one email address.")


async def save_project(journal: LiveJournal, project: Project) -> str:
    """Record a project whole, and give its name. Signed reports stay as they are."""
    name = (await placed(journal, {"project": project.name})).get("project") or ""
    if not as_printed(name):
        raise BadInputError("bad_value", "Give the project a name that can be seen.")
    project = project.model_copy(update={"name": name})
    await journal.read(partial(_check, project=project))
    await journal.commit(
        Change(now(), [ev.ProjectSaved(**project.model_dump(exclude={"revision"}))])
    )
    return name
