"""What a scanned or typed id means, in the light of what a screen is asking.

These shapes are the page's own. A scan with one meaning and no doubt is acted on. Any other is put
to the technician, and nothing is confirmed until it is settled.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, Field

from calc.labels import in_sentence
from config.model import LabFile
from daq.office.queue import Queue, QueuedTest
from daq.procedure import WITH_ITS_BOWL, Claim, Test, Work, claims_of, same_id

Place = Literal["prepare", "oven", "bench", "office", "field"]  # the last is a box in the office
_TEST_ID = re.compile(r"\d{6}-[0-9A-Z]{5}", re.IGNORECASE)  # which a sample's label holds
_MASS_WITH_UNIT = re.compile(r"\S{0,3}[\s,]*[-+]?\s*\d+([.,]\d+)?\s+k?g\b|[-+]?\s*\d+[.,]\d+k?g$")
_BARE_MASS = re.compile(r"[-+]?\s*\d+[.,]\d+")


class Meaning(BaseModel):
    """One thing that an id could be, and what the screen is then to do."""

    act: Literal["weigh", "compact", "use_mould", "start", "nothing"]
    words: str = Field(description="For its button, if the technician must choose")
    asked: Work | None = Field(None, description="To weigh: as the queue or the station asks it")
    named: Work | None = Field(None, description="The same, in the container that the scan named")
    confirms: bool = Field(False, description="The load on the pan is to be taken at once")
    test: str | None = None
    specimen: int | None = None
    name: str | None = Field(None, description="The mould, or the new sample")


class Scan(BaseModel):
    doubt: str | None = Field(None, description="Why nothing is done until the technician acts")
    meanings: list[Meaning] = []
    is_container: bool = Field(True, exclude=True, description="It may be a bowl, tin or mould")


@dataclass(frozen=True)
class _Thing:
    """Something that has the id. It has a meaning on this screen, or else a reason why not."""

    noun: str
    outcome: Meaning | str
    is_asked_for: bool = False


def _whose(work: Work) -> str:
    return f"{work.sample}, {work.load.subject.lower()}" if work.load else work.sample


def _to_weigh(noun: str, work: Work, **more: Any) -> Meaning:
    return Meaning(act="weigh", words=f"{noun}: {_whose(work)}", asked=work, **more)


def _takes(work: Work | None, container: str) -> bool:
    return bool(work and work.load and work.load.takes_id and work.load.container == container)


@dataclass(frozen=True)
class Scanning:
    """One id, and all that bears on what it means."""

    text: str
    by_scanner: bool
    place: Place
    asking: Work | None
    running: Test | None  # at the bench whose screen this is
    queue: Queue
    open_tests: Iterable[Test]
    lab_file: LabFile

    def resolved(self) -> Scan:
        text = self.text
        if _MASS_WITH_UNIT.match(text) or (self.by_scanner and _BARE_MASS.fullmatch(text)):
            doubt = f"“{text}” looks like a mass that a balance typed, so it was not taken."
            return Scan(doubt=doubt, is_container=False)
        containers, samples = list(self._containers()), list(self._samples())
        if self.place in ("office", "field"):
            is_unknown = not (samples or _TEST_ID.fullmatch(text) or self.place == "field")
            doubt = f"{text} was scanned, but this screen does not weigh. Use Prepare or Oven."
            return Scan(doubt=doubt, is_container=bool(containers) or is_unknown)
        if _TEST_ID.fullmatch(text) and not containers:
            closed = _Thing("A sample", f"That is the label of test {text}, which is closed.")
            return self._settled(samples or [closed], is_container=False)
        if self.place == "oven":  # where nothing else is weighed, so nothing else can be meant
            tins = [thing for thing in containers if isinstance(thing.outcome, Meaning)]
            return self._settled(tins or samples or [_Thing("", f"No tin {text} is waiting.")])
        asked_for = [thing for thing in containers if thing.is_asked_for]
        if len(asked_for) == 1 and sum(t.noun == asked_for[0].noun for t in containers) == 1:
            return self._settled(asked_for)
        if not containers and (new := self._unlisted_container()):
            containers = [new]
        if not (containers or samples):
            return self._unknown()
        return self._settled([*containers, *samples], is_container=bool(containers))

    def _settled(self, things: list[_Thing], *, is_container: bool = True) -> Scan:
        meanings = [thing.outcome for thing in things if isinstance(thing.outcome, Meaning)]
        reasons = [thing.outcome for thing in things if isinstance(thing.outcome, str)]
        if len(things) > 1 and meanings:
            reasons.append(f"“{self.text}” could be more than one thing. Say which it is.")
        doubt = " ".join(dict.fromkeys(reasons)) or None
        if doubt is None and meanings[0].act == "start":
            doubt = f"{self.text} is already open."
        return Scan(doubt=doubt, meanings=meanings, is_container=is_container)

    def _unknown(self) -> Scan:
        if self.place == "bench" and not self.running:
            start = Meaning(act="start", words="Start it as a new sample", name=self.text)
            # Where bowls are about, it is more likely a bowl's label that was misread.
            has_bowls = any(w.bowl_id or w.next == "compact" for w in self.queue.items)
            doubt = f"No bowl, mould or logged sample is known as {self.text}."
            return Scan(
                doubt=doubt if has_bowls else None, meanings=[start], is_container=has_bowls
            )
        load = self.asking and self.asking.load
        if load and load.container_id:
            return Scan(doubt=f"That was {self.text}, not {load.container} {load.container_id}.")
        if self.running:
            return Scan(doubt=self._not_this_bench())
        return Scan(doubt=f"Nothing here is known as {self.text}. Pick or scan its sample first.")

    def _not_this_bench(self) -> str:
        assert self.running
        return f"That was {self.text}, and this bench is working on {self.running.get('sample')}."

    def _weighings(self, test_id: str) -> Iterator[Work]:
        """Give all that can be weighed for a test: what the queue asks first, then its offers."""
        yield from (work for work in self.queue.items if work.test == test_id and work.load)
        yield from (o.work for test in self.queue.tests if test.id == test_id for o in test.offers)

    def _containers(self) -> Iterator[_Thing]:
        held = [
            (claim, test)
            for test in self.open_tests
            for claim in claims_of(test)
            if claim.kind != "mould" and same_id(claim.name, self.text)
        ]
        yield from (self._held(claim, test) for claim, test in held)
        if not any(claim.kind == "bowl" for claim, _ in held):
            yield from (self._free_bowl(n) for n in self.lab_file.bowls if same_id(n, self.text))
        yield from (self._mould(n) for n in self.lab_file.moulds if same_id(n, self.text))

    def _held(self, claim: Claim, test: Test) -> _Thing:
        noun, sample = f"{claim.kind.capitalize()} {claim.name}", test.get("sample")
        holds = f"{noun} holds {claim.contents} of {sample}"

        def is_its(work: Work | None) -> bool:
            load = work.load if work and work.test == test.id else None
            return bool(load and (load.container, load.container_id) == (claim.kind, claim.name))

        asked = is_its(self.asking)
        work = next(filter(is_its, self._weighings(test.id)), None)
        if self.running:
            if asked and self.asking and self.asking.load:
                confirms = self.asking.load.scan_confirms
                return _Thing(noun, _to_weigh(noun, self.asking, confirms=confirms), asked)
            is_in_hand = (test.id, claim.specimen) == (self.running.id, self.running.specimen)
            in_hand = Meaning(act="nothing", words=noun)
            return _Thing(noun, in_hand if is_in_hand else f"{holds}. {self._not_this_bench()}")
        if self.place == "bench":
            take = Meaning(act="compact", words=holds, test=test.id, specimen=claim.specimen)
            return _Thing(noun, take if claim.kind == "bowl" else f"{holds}. Weigh it in Prepare.")
        if work and work.load and work.next == self.place:
            return _Thing(noun, _to_weigh(noun, work, confirms=work.load.scan_confirms), asked)
        if work and work.next == "oven":
            return _Thing(noun, f"{holds}, wet. Once it has dried, weigh it under Oven.")
        if test.running and claim.specimen == test.specimen:
            return _Thing(noun, f"{holds}, which is at {test.station}.")
        return _Thing(noun, f"{holds}, which needs no more weighing here.")

    def _in_new_container(self, work: Work, name: str, *, empty_first: bool = False) -> Meaning:
        assert work.load
        kind = work.load.container
        named = work.model_copy(update={f"{kind}_id": name})
        named.load = work.load.model_copy(update={"container_id": name})
        named.prompt = f"Put empty tin {name} on the balance, and confirm."
        if kind == "bowl":
            named.quantity = work.load.empty_quantity if empty_first else work.load.filled_quantity
            hint = WITH_ITS_BOWL if work.load.from_the_field else "The soil alone"
            named.load.typed_hint = None if empty_first else hint
            what = in_sentence(named.quantity or "") if work.load.from_the_field else None
            named.prompt = f"Fill bowl {name}, not tared, with a sub-sample, and confirm."
            if what:
                named.prompt = f"Put {name} on the balance, not tared, and confirm: {what}."
        if empty_first:
            named.prompt = f"Bowl {name} is not listed. Put it on the balance empty, and confirm."
        # If the screen was asking for another container, that one may still be on the pan.
        confirms = work == self.asking
        return _to_weigh(f"{str(kind).capitalize()} {name}", work, named=named, confirms=confirms)

    def _free_bowl(self, name: str) -> _Thing:
        noun, asking = f"Bowl {name}", self.asking
        if asking and _takes(asking, "bowl"):
            is_renamed = bool(asking.bowl_id)  # its empty mass is being taken again
            return _Thing(noun, self._in_new_container(asking, name, empty_first=is_renamed))
        if self.place != "prepare":
            wanted = " Scan a tin." if _takes(asking, "tin") else ""
            return _Thing(noun, f"{noun} holds no specimen.{wanted}")
        if asking is None:
            return _Thing(noun, f"{noun} is free. Pick or scan its sample first.")
        # Another sample's soil is never assumed.
        for work in self.queue.items:
            if (
                work.test == asking.test
                and work.ready
                and _takes(work, "bowl")
                and not work.bowl_id
            ):
                return _Thing(noun, self._in_new_container(work, name))
        way_out = f"If {name} is for another sample, pick or scan that sample first."
        return _Thing(noun, f"{asking.sample} wants no more bowls now. {way_out}")

    def _unlisted_container(self) -> _Thing | None:
        """Take an id that nothing has for the new tin or bowl that the screen is asking for."""
        if self.asking and self.asking.load and self.asking.load.takes_id:
            is_bowl = _takes(self.asking, "bowl")
            return _Thing("", self._in_new_container(self.asking, self.text, empty_first=is_bowl))
        return None

    def _mould(self, name: str) -> _Thing:
        noun, test = f"Mould {name}", self.running
        if self.place != "bench":
            return _Thing(noun, f"{name} is a mould. Moulds are weighed at the bench.")
        if test and test.equipment.mould and test.mould.name == name:
            is_asked_for = bool(self.asking and self.asking.load and not self.asking.load.takes_id)
            return _Thing(noun, Meaning(act="nothing", words=noun), is_asked_for)
        if test and test.struck(test.specimen):
            return _Thing(noun, f"That was mould {name}. The specimen is in {test.mould.name}.")
        for other in self.queue.tests:
            if other.station and other.mould == name:
                return _Thing(noun, f"{noun} is in use at {other.station}. Take another.")
        return _Thing(noun, Meaning(act="use_mould", words=noun, name=name))

    def _samples(self) -> Iterator[_Thing]:
        for test in self.queue.tests:
            by_name = same_id(test.sample, self.text) and test.status != "approved"
            if by_name or same_id(test.id, self.text):
                yield _Thing("", self._sample(test))

    def _sample(self, test: QueuedTest) -> Meaning | str:
        words = f"Sample {test.sample}" + (f", lot {test.lot}" if test.lot else "")
        if self.running:
            is_its = test.id == self.running.id
            return Meaning(act="nothing", words=words) if is_its else self._not_this_bench()
        if self.place == "oven":
            return f"That is the label of sample {test.sample}. Scan a tin."
        if self.place == "bench":
            if test.status != "waiting" or test.figures:
                return Meaning(act="start", words="Start another test of it", name=test.sample)
            own = [work for work in self.queue.items if work.test == test.id]
            ready = [work for work in own if work.next == "compact" and work.ready]
            ready += [work for work in own if work.next == "cure"]
            specimen = ready[0].specimen if ready else None
            return Meaning(act="compact", words=words, test=test.id, specimen=specimen)
        for work in self._weighings(test.id):
            is_due = work in self.queue.items or _takes(work, "bowl")
            if work.next == "prepare" and work.ready and is_due:
                return Meaning(act="weigh", words=words, asked=work)
        return f"{test.sample} has nothing more to weigh here."
