"""The page's own routes for finding and proving instruments. Each step holds no state."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, Literal

from fastapi import Request
from pydantic import BaseModel, Field

from api.http.context import Signature, TheLab, TheService
from api.http.downloads import while_wanted
from api.http.page_routes.settings import not_a_port
from api.http.routing import api_router
from calc.worksheet import Flag, Model, Text
from config.messages import page_text
from daq.bench import Lab
from daq.errors import BadInputError, NotNowError
from drivers.lines.ports import is_a_port, listed_ports
from drivers.protocols.diagnosis import Heard, what_came
from drivers.setup import listening
from drivers.setup.columns import NotLearntError
from drivers.setup.learning import Load, learn
from drivers.setup.listening import BAUDS, NotHeardError, Remarked
from drivers.setup.outcomes import Diagnosis

router = api_router("/settings", public=False)
_PATIENCE_S = 20
Hex = Annotated[str, Field(pattern=r"^([0-9a-f]{2})*$", max_length=8192)]
Typed = Annotated[Text, Field(max_length=30)]
Word = tuple[Literal["input", "holding"], int, Annotated[int, Field(ge=0, le=65535)]]


class Line(Model):
    port: Text
    baud: int = Field(BAUDS[0], ge=300, le=921_600)
    ask: Annotated[str, Field(min_length=1, max_length=64)] | None = Field(
        None, description="A known request's name, or a request as the lab file has one"
    )

    @property
    def request(self) -> bytes:
        return listening.request_in(self.ask) if self.ask else b""


class Listen(Line):
    before: Hex = Field("", description="What came at the last speed")


class Burst(Model):
    data: Hex
    streaming: Flag


class Lesson(Line):
    first: Burst


class NextLoad(Lesson):
    shown: Typed | None = Field(None, description="Left out, the load is in motion")


class Shown(Model):
    data: Hex
    shown: Typed | None = None


class WholeLesson(Lesson):
    unit: Literal["g", "kg", "lb", "oz"]
    loads: list[Shown] = Field(min_length=4, max_length=8)
    proof: Typed | None = Field(None, description="What the display shows of a fresh load")


class Found(BaseModel):
    words: str
    keys: dict[str, Any] | None = None
    remarks: list[str] = []
    unit: str | None = None  # one that an unknown format seems to name, other than grams
    next_baud: int | None = None
    burst: Burst | None = None
    steps: list[str] = []  # of a lesson: the steady loads, one in motion, and a fresh one


class Counter(Model):
    name: Text


class Proof(Counter):
    before: list[Word] = Field(max_length=100)
    blows: int = Field(ge=1, le=1000)
    display: int | None = Field(None, ge=0)


@contextmanager
def _as_refusals() -> Iterator[None]:
    try:
        yield
    except (NotHeardError, NotLearntError) as error:
        raise NotNowError("not_heard", str(error)) from error


async def _check_port(lab: Lab, line: Line) -> None:
    if line.port.startswith("tcp://") or not await lab.trials.thread.run(is_a_port, line.port):
        raise BadInputError("bad_port", not_a_port(line.port))


async def _hear(request: Request, lab: Lab, line: Line, seconds: float) -> tuple[bytes, bool]:
    await _check_port(lab, line)
    seconds = listening.ASKING_S if line.ask else seconds
    return await while_wanted(request, lab.trials.hear(line.port, line.baud, seconds, line.request))


def _keys_and_remarks(keys: Remarked) -> tuple[dict[str, Any], list[str]]:
    """Give the keys, and any doubt of the framing. The page asks about the rest."""
    _, doubt = keys.get("framing", (None, ""))
    remarks = [f"If it then gives no reading, change its framing. {doubt}."] if doubt else []
    return {key: value for key, (value, _) in keys.items()}, remarks


def _for_page(diagnosis: Diagnosis) -> dict[str, Any]:
    words = page_text(diagnosis.words)
    return {"sound": diagnosis.sound, "words": words[:1].upper() + words[1:]}


@router.get("/ports")
async def list_ports(lab: TheLab) -> list[dict[str, str]]:
    return [port._asdict() for port in await lab.settings.thread.run(listed_ports)]


@router.get("/readings")
async def list_readings(lab: TheLab) -> list[dict[str, Any]]:
    waiting = {"sound": None, "words": "Press its PRINT key to see a reading."}
    proofs = {("compactor", name): each.proof for name, each in lab.wiring.counters.items()}
    return [
        {
            "kind": kind,
            "name": name,
            "proof": proofs.get((kind, name)),
            **(_for_page(diagnosis) if diagnosis else waiting),
        }
        for (kind, name), diagnosis in lab.trials.readings().items()
    ]


def _found_in(line: Listen, data: bytes, streaming: bool) -> Found:
    is_last, ask = line.baud == BAUDS[-1] or line.port.startswith("socket://"), line.request
    if not data and not ask:
        before = what_came(bytes.fromhex(line.before)) if line.before else None
        raise NotNowError(
            "not_heard" if before else "silent", listening.why_silent(_PATIENCE_S, before)
        )
    if not data and is_last:
        raise NotHeardError(listening.why_unanswered(line.port))
    heard = listening.heard_in(data, line.port, ask, streaming=streaming, is_last_speed=is_last)
    found = Found(words="", burst=Burst(data=data.hex(), streaming=streaming))
    found.steps = [*listening.STEADY_LOADS, f"{listening.MOVING_LOAD}.", listening.FRESH_LOAD]
    if not heard.is_text:
        came = "that is no text" if data else "nothing came"
        found.words = f"At {line.baud} baud {came}, so another speed will be tried."
        found.next_baud = dict(pairwise(BAUDS)).get(line.baud, BAUDS[0])
    elif heard.sort == "balance":
        keys = listening.make_keys(line.port, line.baud, heard, ask, streaming=streaming)
        assert heard.weight
        found.words = f"{heard.weight.grams:f}{', with no unit' if 'unit' in keys else ' g'}"
        found.keys, found.remarks = _keys_and_remarks(keys)
    else:
        found.words = listening.what_it_sends(line.port, line.baud, heard)
        found.unit = listening.unit_in(heard.data)
    return found


@router.post("/listen")
async def listen(line: Listen, lab: TheLab, request: Request) -> Found:
    """Hear one print, at one speed."""
    with _as_refusals():
        data, streaming = await _hear(request, lab, line, _PATIENCE_S)
        return await lab.trials.thread.run(_found_in, line, data, streaming)


def _heard(lesson: Lesson) -> Heard:
    return what_came(bytes.fromhex(lesson.first.data), joined_late=lesson.first.streaming)


def _shown(typed: str | None) -> Decimal | None:
    if typed is not None and (shown := listening.shown_in(typed)) is None:
        raise NotLearntError(f"{typed} is no number. Type just what the display shows.")
    return None if typed is None else shown


def _load(given: Shown, lesson: Lesson) -> Load:
    data, streaming = bytes.fromhex(given.data), lesson.first.streaming
    return listening.load_of(data, _shown(given.shown), _heard(lesson), streaming=streaming)


@router.post("/load")
async def hear_load(load: NextLoad, lab: TheLab, request: Request) -> Shown:
    with _as_refusals():
        is_steady = _shown(load.shown) is not None
        data, _ = await _hear(request, lab, load, _PATIENCE_S if is_steady else listening.MOVING_S)
        given = Shown(data=data.hex(), shown=load.shown)
        if is_steady:
            await lab.trials.thread.run(_load, given, load)
        return given


def learnt_from(lesson: WholeLesson) -> tuple[Remarked, list[str]]:
    """Give the keys of the format, and what the lesson did not see."""
    with _as_refusals():
        learnt = learn([_load(each, lesson) for each in lesson.loads if each.data], lesson.unit)
        line = lesson.port, lesson.baud, _heard(lesson), learnt, lesson.request
    return listening.learnt_keys(*line, streaming=lesson.first.streaming), learnt.unseen


@router.post("/learn")
async def learn_format(lesson: WholeLesson, service: TheService, request: Request) -> Found:
    """Work a format out. It is given only once the bench has captured a fresh load with it."""
    await _check_port(service.lab, lesson)
    learnt, unseen = await service.workers.documents.run(learnt_from, lesson)
    with _as_refusals():
        if (shown := _shown(lesson.proof)) is None:
            return Found(words="These loads agree.")
        capturing = service.lab.trials.rehearse(listening.as_settings(learnt))
        listening.check_captured(await while_wanted(request, capturing), shown, lesson.unit)
    keys, remarks = _keys_and_remarks(learnt)
    remarks += [f"It has not seen {what}." for what in unseen]
    return Found(words="The bench captured that load rightly.", keys=keys, remarks=remarks)


@router.post("/survey")
async def survey(counter: Counter, lab: TheLab) -> list[tuple[str, int, int]]:
    return [(*place, word) for place, word in (await lab.trials.survey(counter.name)).items()]


@router.post("/prove")
async def prove_counter(proof: Proof, lab: TheLab, signature: Signature) -> list[dict[str, Any]]:
    before = {(str(table), address): word for table, address, word in proof.before}
    operator = signature.get("operator")
    diagnoses = await lab.trials.prove(proof.name, before, proof.blows, proof.display, operator)
    return [_for_page(diagnosis) for diagnosis in diagnoses]
