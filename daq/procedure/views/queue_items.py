"""What a test needs done next, specimen by specimen. These shapes are public."""

from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction
from typing import Any, Literal

from pydantic import BaseModel, Field

from daq.procedure.model.record import Test
from daq.procedure.rules import stations
from daq.procedure.steps import tins
from daq.procedure.steps.base import Step
from daq.procedure.steps.bowls import InBowl, Subsample, Water
from daq.procedure.steps.sequences import (
    lacks,
    least_specimens,
    next_step,
    sequence_of,
    step_at,
    voids,
)
from daq.procedure.steps.water_advice import added_pct, has_its_answer, targets_pct


class Work(BaseModel):
    """One thing to be done."""

    test: str
    sample: str
    lot: str | None
    specimen: int | None = Field(None, description="Null for the whole test, or its field tin")
    next: Literal["prepare", "cure", "compact", "oven", "approve"]
    ready: bool = Field(True, description="Whether it can be done now")
    ready_at: datetime | None = Field(None, description="When its soil can first be compacted")
    due_at: datetime | None = Field(None, description="When it will be too late")
    prompt: str
    quantity: str | None = Field(None, description="What `capture` is to weigh")
    bowl_id: str | None = None
    tin_id: str | None = None
    whole_specimen: bool = Field(False, description="Its tin goes on the main balance")
    target_pct: float | None = Field(None, description="The added water advised")
    target_g: float | None = Field(None, description="The same, once the sub-sample is weighed")
    gross_g: float | None = Field(None, description="The bowl and its sub-sample, before water")


class Bowl(BaseModel):
    """A specimen that has been begun, and is not finished."""

    specimen: int
    bowl_id: str | None
    subsample_g: float | None
    water_g: float | None
    added_water_pct: float | None
    can_reweigh: str | None = Field(description="The quantity that can still be weighed again")
    notice: str | None


def bowls_of(test: Test) -> Iterator[Bowl]:
    rammed = [specimen for specimen in test.compaction_times if specimen not in test.finished]
    for n in () if test.status == "abandoned" else (*rammed, *test.in_preparation()):
        masses = [test.values[s.slot] for s in (Subsample(n), Water(n)) if s.slot in test.values]
        last = step_at(test, masses[-1].slot) if masses else None
        z = added_pct(test, n)
        if masses and masses[0].replaces is not None:  # which outdates what was said of the water
            masses = masses[:1]
        yield Bowl(
            specimen=n,
            bowl_id=test.get("bowl_id", n),
            subsample_g=test.get("subsample_g", n),
            water_g=test.get("water_g", n),
            added_water_pct=None if z is None else round(float(z), 1) + 0,
            can_reweigh=last.quantity
            if isinstance(last, InBowl) and last.can_be_redone(test)
            else None,
            notice=" ".join(mass.notice for mass in masses if mass.notice) or None,
        )


def another_specimen(test: Test) -> int | None:
    if not (test.at_bench and sequence_of(test).preparation(1)) or test.status == "approved":
        return None
    begun = {*test.in_preparation(), test.specimen if test.running else 0}
    return next(specimen for specimen in test.uncompacted() if specimen not in begun)


def _work(test: Test, specimen: int | None, **facts: Any) -> Work:
    return Work(
        test=test.id, sample=test.get("sample"), lot=test.get("lot"), specimen=specimen, **facts
    )


def _tin(test: Test, step: Step, kind: str) -> Work:
    assert isinstance(step, tins.Tin)
    facts = {"quantity": step.quantity, "tin_id": step.of_tin(test, "tin_id")}
    facts["whole_specimen"] = bool(step.of_tin(test, "whole_specimen"))
    return _work(test, step.specimen, next=kind, prompt=step.prompt(test), **facts)


def work_of(test: Test, at: datetime) -> Iterator[Work]:
    """List what is to be done at a balance, a station or the oven, but for the present step."""
    if test.status == "abandoned":
        return
    yield from (_tin(test, step, "oven") for step in tins.in_oven(test))
    if not test.at_bench or test.status == "approved":
        return
    yield from (_tin(test, step, "prepare") for step in _tins_to_fill(test))
    if has_its_answer(test) and len(test.finished) >= least_specimens(test):
        return
    targets = targets_pct(test)
    for specimen in (*test.in_preparation(), *_to_begin(test, targets)):
        if not (test.running and specimen == test.specimen):
            yield _of_specimen(test, specimen, targets.get(specimen), at)


def _tins_to_fill(test: Test) -> Iterator[Step]:
    wanted = test.get("field_tin") or (test.start.logged and "field_moisture_pct" in lacks(test))
    runs = [tins.tins(None)[:2]] if wanted or test.get("tin_g") is not None else []
    for specimen in test.compaction_times:
        if test.running and specimen == test.specimen:
            continue
        if isinstance(step := next_step(test, specimen), tins.Tin):
            yield step
        elif sequence_of(test).specimen_tins and "moisture_pct" in lacks(test):
            runs.append(tins.tins(specimen)[:2])
        if test.get(tins.SecondEmptyTin.quantity, specimen) is not None:
            runs.append(tins.second_tins(specimen)[:2])
    for run in runs:
        yield from [step for step in run if not step.done(test)][:1]


def _to_begin(test: Test, targets: dict[int, Fraction]) -> list[int]:
    """Number the specimens that the test wants, and has not begun."""
    begun, least = test.in_preparation(), least_specimens(test)
    if test.running and not test.for_one_specimen:  # its own steps will ask for them
        return []
    new = (specimen for specimen in test.uncompacted() if specimen not in begun)
    if not least:
        return [specimen for specimen in targets if specimen not in begun]
    short = least - len(begun) - len({*test.finished, *test.compaction_times})
    unfinished = begun or len(test.compaction_times) > len(test.finished) or tins.in_oven(test)
    asks_for_more = not unfinished and test.result and test.result.advice
    return (
        []
        if stations.is_full(test)
        else [next(new) for _ in range(max(short, bool(asks_for_more)))]
    )


def _of_specimen(test: Test, specimen: int, target_pct: Fraction | None, at: datetime) -> Work:
    window, bowl_id = stations.window_of(test, specimen), test.get("bowl_id", specimen)
    work = _work(
        test, specimen, next="prepare", prompt="", bowl_id=bowl_id, due_at=window.closes_at
    )
    slot, finding = next(voids(test, specimen), (None, None))
    if step := step_at(test, slot) if slot else stations.still_to_prepare(test, specimen):
        work.quantity = step.quantity
        work.prompt = step.prompt(test)
        if finding:
            mend = "Dry it back" if test.get("water_g", specimen) > 0 else "Add water"
            work.prompt = (
                f"{finding.message.partition('. ')[0]}. {mend} and confirm, or discard it."
            )
        work.target_pct = None if target_pct is None else round(float(target_pct), 1) + 0
        if isinstance(step, Water):
            work.gross_g, target_g = float(step.offset_g(test)), step.target_g(test)
            work.target_g = None if target_g is None else round(float(target_g), 1) + 0
        if target_pct is None and not least_specimens(test):
            work.ready = False
            work.prompt = "Keep it covered. The other specimens will show what water it needs."
        return work
    wetting = test.wettings.get(specimen)
    work.next, work.prompt = "compact", "Compact it."
    work.ready_at = window.opens_at or (wetting.at if wetting else test.started_at)
    if late := stations.untimely(window, at):
        work.next = "cure" if late.code == "too_soon" else "compact"
        work.ready, work.prompt = not window.voids, str(late)
    elif refusal := stations.out_of_order(test, specimen):
        work.ready, work.prompt = False, str(refusal)
    if test.running and work.ready:
        work.ready, work.prompt = False, f"It follows specimen {test.specimen}, at {test.station}."
    return work
