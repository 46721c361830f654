"""What a test needs done next, specimen by specimen. These shapes are public."""

from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction
from typing import Any, Literal

from pydantic import BaseModel, Field

from daq.procedure.methods import sequence_of
from daq.procedure.model.page_only import PageOnly, page_only
from daq.procedure.model.record import Test
from daq.procedure.model.summary import Load
from daq.procedure.rules import drying, stations
from daq.procedure.rules.chains import (
    first_to_do,
    is_under_way,
    least_specimens,
    next_step,
    side_chains_of,
    step_at,
    steps_of,
    voids,
)
from daq.procedure.steps import tins
from daq.procedure.steps.base import MethodStep
from daq.procedure.steps.bowls import EmptyBowl, InBowl, Subsample, Water
from daq.procedure.steps.sequence import SideChain
from daq.procedure.steps.water_advice import added_pct, has_its_answer, targets_pct
from daq.procedure.views.loads import load_of


class Work(BaseModel):
    """One thing to be done."""

    test: str
    sample: str
    lot: str | None
    specimen: int | None = Field(None, description="Null for the whole test, or its field tin")
    next: Literal["prepare", "cure", "compact", "oven", "approve"]
    ready: bool = Field(True, description="Whether it can be done now")
    ready_at: datetime | None = Field(
        None, description="When its soil can first be compacted, or its tin weighed again"
    )
    due_at: datetime | None = Field(None, description="When it will be too late")
    prompt: str
    quantity: str | None = Field(None, description="What `capture` is to weigh")
    bowl_id: str | None = None
    tin_id: str | None = None
    whole_specimen: bool = Field(False, description="Its tin goes on the main balance")
    target_pct: float | None = Field(None, description="The added water advised")
    target_g: float | None = Field(None, description="The same, once the sub-sample is weighed")
    gross_g: float | None = Field(None, description="The bowl and its sub-sample, before water")
    load: Load | None = page_only("For a weighing", None)
    drying_out: bool = page_only("Its specimen is compacted, and loses water as it waits", False)
    discard_tin: Literal["first", "second"] | None = page_only("As `discard` names its tin", None)


class Offer(PageOnly):
    """A weighing that may be begun. This is the page's own, and may change in any release."""

    words: str = Field(description="For its button")
    work: Work = Field(description="Its first step")


class Bowl(BaseModel):
    """A specimen that has been begun, and is not finished."""

    specimen: int
    bowl_id: str | None
    subsample_g: float | None
    water_g: float | None
    added_water_pct: float | None
    can_reweigh: str | None = Field(description="The quantity that can still be weighed again")
    notice: str | None
    at_station: str | None = page_only("Where it is being compacted")


def bowls_of(test: Test) -> Iterator[Bowl]:
    rammed = [specimen for specimen in test.compaction_times if specimen not in test.finished]
    for n in () if test.status == "abandoned" else (*rammed, *test.in_preparation()):
        masses = [test.values[s.slot] for s in (Subsample(n), Water(n)) if s.slot in test.values]
        last = step_at(test, masses[-1].slot) if masses else None
        z = added_pct(test, n)
        if masses and masses[0].replaces is not None:  # amended, so the water's notice is stale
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
            at_station=test.station if test.running and n == test.specimen else None,
        )


def another_specimen(test: Test) -> int | None:
    """Give the number for one more bowl, if the test can have one."""
    if not (test.at_bench and sequence_of(test).preparation(1)) or test.status == "approved":
        return None
    begun = {*test.in_preparation(), test.specimen if test.running else 0}
    return next(specimen for specimen in test.uncompacted() if specimen not in begun)


def _work(test: Test, specimen: int | None, **facts: Any) -> Work:
    return Work(
        test=test.id, sample=test.get("sample"), lot=test.get("lot"), specimen=specimen, **facts
    )


def work_for(test: Test, step: MethodStep, **facts: Any) -> Work:
    load = load_of(test, step)
    facts = {"next": "prepare", "prompt": step.prompt(test), **facts}
    if load.container:
        facts[f"{load.container}_id"] = load.container_id
    if isinstance(step, tins.Tin):
        facts["whole_specimen"] = not load.on_moisture_balance
        if not isinstance(step, tins.EmptyTin):
            facts["discard_tin"] = "second" if step.prefix else "first"
    return _work(test, step.specimen, quantity=step.quantity, load=load, **facts)


def _in_oven(test: Test, tin: tins.DryTin, at: datetime) -> Work:
    work = work_for(test, tin, next="oven", ready_at=drying.next_weighing_at(test, tin))
    if work.ready_at and at < work.ready_at:
        work.ready = False
        work.prompt = (
            f"Keep {tin.named(test)} drying until {work.ready_at.astimezone(at.tzinfo):%H:%M}. "
            "A weighing before then cannot show that it is dry."
        )
    return work


def work_of(test: Test, at: datetime) -> Iterator[Work]:
    """List what is to be done at a balance, a station or the oven, but for the present step."""
    if test.status == "abandoned":
        return
    yield from (_in_oven(test, tin, at) for tin in tins.in_oven(test))
    if not test.at_bench or test.status == "approved":
        return
    left = (next_step(test, specimen) for specimen in _off_the_station(test))
    wanted = (step for _, step, is_wanted in _side_steps(test) if is_wanted)
    for step in (*left, *wanted):
        if step and not step.needs_station:
            yield work_for(test, step, drying_out=step.specimen is not None)
    if _has_enough(test):
        return
    targets = targets_pct(test)
    for specimen in (*test.in_preparation(), *_to_begin(test, targets)):
        if not (test.running and specimen == test.specimen):
            yield _of_specimen(test, specimen, targets.get(specimen), at)


def _has_enough(test: Test) -> bool:
    return has_its_answer(test) and len(test.finished) >= least_specimens(test)


def offers_of(test: Test) -> Iterator[Offer]:
    """List what the technician may begin, though the queue does not ask for it."""
    if specimen := another_specimen(test):
        yield Offer(words="Another bowl", work=work_for(test, Subsample(specimen)))
    for spare in test.in_preparation() if _has_enough(test) and specimen else ():
        if (step := _to_prepare(test, spare)) and not (test.running and spare == test.specimen):
            yield Offer(words=f"Go on with specimen {spare}", work=_with_advice(test, step, None))
    for side, step, is_wanted in _side_steps(test):
        if not is_wanted and (words := side.offer(test, step.specimen)):
            yield Offer(words=words, work=work_for(test, step))


def _off_the_station(test: Test) -> list[int]:
    """List the specimens that are rammed or finished, but for one that a station is working."""
    made = dict.fromkeys([*test.compaction_times, *test.finished])
    return [n for n in made if not (test.running and n == test.specimen)]


def _side_steps(test: Test) -> Iterator[tuple[SideChain, MethodStep, bool]]:
    """Give the next step of each side chain, and whether it is wanted: a begun one always is."""
    for specimen in (None, *_off_the_station(test)):
        own_slots = [step.slot for step in steps_of(test, specimen)]
        for side, steps in side_chains_of(test, specimen):
            step = first_to_do(test, steps)
            # The specimen's own steps and the oven's are listed already.
            if step and step.slot not in own_slots and not isinstance(step, tins.DryTin):
                yield side, step, is_under_way(test, side, specimen)


def _to_begin(test: Test, targets: dict[int, Fraction]) -> list[int]:
    """Number the specimens that the test wants, and has not begun."""
    begun, least = test.in_preparation(), least_specimens(test)
    if test.running and test.way.stays_at_station:  # its own steps will ask for them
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


def _to_prepare(test: Test, specimen: int) -> MethodStep | None:
    """Find a specimen's next weighing. Once it has a bowl, that is filled before all else."""
    in_bowl = [EmptyBowl(specimen), Subsample(specimen)] if test.get("bowl_id", specimen) else []
    return first_to_do(test, [*in_bowl]) or stations.still_to_prepare(test, specimen)


def _with_advice(test: Test, step: MethodStep, target_pct: Fraction | None, **facts: Any) -> Work:
    work = work_for(test, step, **facts)
    if isinstance(step, InBowl):
        work.target_pct = None if target_pct is None else round(float(target_pct), 1) + 0
    if isinstance(step, Water):
        work.gross_g, target_g = float(step.offset_g(test)), step.target_g(test)
        work.target_g = None if target_g is None else round(float(target_g), 1) + 0
    return work


def _of_specimen(test: Test, specimen: int, target_pct: Fraction | None, at: datetime) -> Work:
    window = stations.window_of(test, specimen)
    facts = {"bowl_id": test.get("bowl_id", specimen), "due_at": window.closes_at}
    slot, void = next(voids(test, specimen), (None, None))
    if step := step_at(test, slot) if slot else _to_prepare(test, specimen):
        work = _with_advice(test, step, target_pct, **facts)
        if void:
            work.prompt = step.way_to_mend(test, void)
        if isinstance(step, InBowl) and target_pct is None and not least_specimens(test):
            work.ready = False
            if isinstance(step, Water):
                work.prompt = "Keep it covered. The other specimens will show what water it needs."
        return work
    work = _work(test, specimen, next="compact", prompt="Compact it.", **facts)
    wetting = test.wettings.get(specimen)
    work.ready_at = window.opens_at or (wetting.at if wetting else test.started_at)
    if late := stations.untimely(window, at):
        work.next = "cure" if late.code == "too_soon" else "compact"
        work.ready, work.prompt = not window.voids, str(late)
    elif refusal := stations.out_of_order(test, specimen):
        work.ready, work.prompt = False, str(refusal)
    if test.running and work.ready:
        work.ready, work.prompt = False, f"It follows specimen {test.specimen}, at {test.station}."
    return work
