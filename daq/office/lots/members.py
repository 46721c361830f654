"""Each test's part in its lot: whether it counts, and what keeps the lot from being decided.

A location leaves only by a retest or by a signatory's exclusion, and the report prints both.
"""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import calc
from calc.field.inputs import is_location, is_unsieved
from calc.labels import in_sentence
from calc.locations import Location, as_worked, field_density, location_of, moisture_of
from calc.numbers import text
from calc.result import Finding, Result
from calc.worksheet import FIELD_DENSITIES
from daq.office.approval import can_be_issued
from daq.office.lots.retest_doubts import doubts_of
from daq.procedure import Retests, TestSummary, gained, reference_flag

Standing = Literal["counts", "undecided", "replaced", "excluded", "repeated", "other", "unmeasured"]
_MOST_COMPACTION_PCT = 115  # soildaq's limit. No ground is denser, so more is a slip
_OVERSIZE_UNKNOWN = {"reference_has_oversize", "oversize_not_given", "oversize_uncorrected"}


class Rulings(NamedTuple):
    """What a signatory and the laboratory have decided for a lot."""

    exclusions: Mapping[str, str]  # each one's reason, by its test
    accepted_retests: Mapping[tuple[str, str], str]  # by the retest and the test that it replaces
    estimates_moisture: bool


def is_emptied(test: TestSummary) -> bool:
    """Say whether a test had a field density, and has none now."""
    had_one = not {*FIELD_DENSITIES, "hole_soil_g"}.isdisjoint(test.emptied)
    return had_one and not is_location(test.worksheet)


def can_be_excluded(test: TestSummary) -> bool:
    return is_emptied(test) or test.status == "abandoned"


@dataclass
class Member:
    test: TestSummary
    name: str  # its sample, and its id too if another has that sample
    reference: TestSummary | None
    worksheet: dict[str, Any]  # this and the next two are as they would be worked out today
    result: Result
    location: Location | None
    flag: str | None
    standing: Standing = "other"
    remark: str | None = None
    obstacle: str | None = None  # why this test keeps the lot from being decided
    counted_as: "Member | None" = None  # a later test with the same field density, counted instead
    replaced_by: str | None = None  # the id of the retest that counts
    doubts: list[str] = field(default_factory=list)  # of its being the retest that it claims
    accepted: str | None = None  # why a signatory lets it replace that test all the same

    @property
    def is_location(self) -> bool:
        return is_emptied(self.test) or is_location(self.test.worksheet)

    @property
    def differs_today(self) -> bool:
        """Whether its stored result is not what its worksheet now gives."""
        stored = location_of(self.test.worksheet, self.test.result)
        then, today = (place and place.compaction_pct for place in (stored, self.location))
        return (self.test.result.valid and not self.result.valid) or then != today

    @property
    def to_approve(self) -> bool:
        unsigned = self.test.status in ("complete", "waiting")
        return unsigned and not self.flag and can_be_issued(self.result, self.test.lacks)


# A lot's page asks every few seconds, and calculating is most of the cost of reading a lot.
@lru_cache(maxsize=4096)
def _calculate(worksheet: str) -> Result:
    return calc.calculate(calc.parse(json.loads(worksheet), unfinished=True))


def _result_today(worksheet: Mapping[str, Any], stored: Result) -> Result:
    try:
        return _calculate(json.dumps(worksheet))
    except calc.WorksheetError as error:  # an older release accepted this worksheet
        problem = Finding(code="impossible_worksheet", clause="soildaq", message=error.in_words())
        unusable = {"valid": False, "problems": [problem], "warnings": [], "reported": {}}
        return stored.model_copy(update=unusable)


def _member(
    test: TestSummary, name: str, reference: TestSummary | None, *, estimates: bool
) -> Member:
    worksheet, flag = test.worksheet | gained(test, reference), reference_flag(test, reference)
    result = _result_today(worksheet, test.result)
    location = location_of(worksheet, result)
    if reference and not flag and test.status != "abandoned":
        reference_result = _result_today(reference.worksheet, reference.result)
        if not reference_result.valid:
            cause = reference_result.problems[0].message
            flag = f"Reference test {reference.id} fails today's rules. {cause}"
        # Use the reference's moisture until its tin has dried, unless the test has its own.
        if location and not location.moisture and "field_moisture_pct" not in worksheet:
            location = replace(location, moisture=moisture_of(reference_result))
    is_own_estimate = "estimated_moisture_deviation_pct" in result.values  # its method makes it
    if location and location.moisture and not (estimates or is_own_estimate):
        location = replace(location, moisture=None) if location.moisture.estimated else location
    return Member(test, name, reference, as_worked(worksheet, result), result, location, flag)


def _same_place(one: TestSummary, other: TestSummary) -> bool:
    both = one.details.keys() & other.details.keys() & {"chainage_m", "offset_m"}
    here, there = (field_density(as_worked(t.worksheet, t.result)) for t in (one, other))
    return (
        bool(here)
        and here == there
        and all(one.details[name] == other.details[name] for name in both)
    )


def _repeats(members: Sequence[Member]) -> dict[str, Member]:
    """Find each reference test whose own location was entered again, as a test that cites it."""
    return {
        member.reference.id: member
        for member in reversed(members)
        if member.reference
        and member.test.status != "abandoned"
        and _same_place(member.test, member.reference)
    }


def _replacements(members: Sequence[Member], repeats: Mapping[str, Member]) -> dict[str, Member]:
    """Find the test that now stands for each one that was replaced."""
    claims = {m.test.id: str(m.test.details.get("retest_of", "")) for m in members}
    doubted = {member.test.id: "" for member in members if member.doubts and not member.accepted}
    links = Retests(claims | doubted)
    latest: dict[str, Member] = {}
    for member in (member for member in members if member.test.status != "abandoned"):
        for earlier in links.replaced_by(member.test.id):
            latest[earlier] = member
            if (repeat := repeats.get(earlier)) and links.is_earlier(
                repeat.test.id, member.test.id
            ):
                latest[repeat.test.id] = member
    return latest


def _obstacle(member: Member, *, is_measured: bool) -> tuple[str, str] | None:
    """Give a test's remark, and the words for the verdict, if the lot must wait for it."""
    test, problem = member.test, "".join(f". {p.message[:-1]}" for p in member.result.problems[:1])
    if member.flag:
        return member.flag, f"has a reference test that no longer serves. {member.flag[:-1]}"
    if is_emptied(test):
        return (
            "emptied",
            "had a field density, and needs it back, a retest or a signatory's exclusion",
        )
    if test.status != "waiting" and member.differs_today:
        return "fails today's rules", f"was worked out by older rules, and fails today's{problem}"
    if test.status != "approved" and not member.to_approve:
        is_not_begun = test.logged and calc.METHODS[test.method].compaction and not test.specimens
        if (lacking := calc.lacking(test.worksheet)) and not is_not_begun:
            return "under way", f"still lacks the {in_sentence(lacking[0])}"
        if is_measured and not member.result.valid and not is_not_begun:
            return "no valid result", f"has no valid result{problem}"
        return "under way", "is still under way"
    if is_measured and member.location is None:
        return "no valid result", "has no compaction: check its field density and its oversize"
    return _doubt_of_its_figure(member)


def _doubt_of_its_figure(member: Member) -> tuple[str, str] | None:
    """Keep a compaction that is too high, or may be, from counting."""
    if (location := member.location) is None:
        return None
    if location.compaction_pct > _MOST_COMPACTION_PCT:
        figure = f"{text(location.compaction_pct, '0.1')} %"
        return (
            "too high to be true",
            f"gives {figure}, which no ground does. Amend it, or retest it",
        )
    was_stony = any(name.startswith("oversize_") for name in member.test.emptied)
    if source := member.reference:
        was_stony |= bool(as_worked(source.worksheet, source.result).get("oversize_pct"))
    is_warned = any(warning.code in _OVERSIZE_UNKNOWN for warning in member.result.warnings)
    if is_warned or (was_stony and is_unsieved(member.worksheet)):
        return "oversize not known", "may have oversize, so it needs that to be given, even as 0"
    return None


def members_of(
    tests: Sequence[TestSummary],
    rulings: Rulings,
    look_up: Callable[[str], TestSummary | None],
) -> list[Member]:
    """Judge a lot's tests, which are given oldest first."""
    by_id, samples = {test.id: test for test in tests}, Counter(test.sample for test in tests)
    wanted = {name for test in tests if (name := test.worksheet.get("reference_test"))}
    references = {name: by_id.get(name) or look_up(name) for name in wanted}
    members = [
        _member(
            test,
            test.sample if samples[test.sample] == 1 else f"{test.sample} ({test.id})",
            references.get(test.worksheet.get("reference_test")),
            estimates=rulings.estimates_moisture,
        )
        for test in tests
    ]
    for member in members:
        if earlier := by_id.get(str(member.test.details.get("retest_of"))):
            member.doubts = list(doubts_of(member.test, earlier))
            member.accepted = rulings.accepted_retests.get((member.test.id, earlier.id))
    repeats = _repeats(members)
    replacements = _replacements(members, repeats)
    measured = {member.test.id for member in members if member.is_location}
    locations = measured | {by.test.id for old, by in replacements.items() if old in measured}
    for member in members:
        test, found = member.test, None
        if test.status == "running":
            found = "under way", "is still under way"
        elif test.status == "abandoned" and test.id not in measured:
            member.standing, member.remark = "unmeasured", "abandoned"
        elif test.status != "abandoned" and (repeat := repeats.get(test.id)):
            member.standing, member.remark = "repeated", f"counted as {repeat.name}"
            member.counted_as = repeat
        elif retest := replacements.get(test.id):
            member.standing, member.remark = "replaced", f"replaced by {retest.name}"
            member.replaced_by = retest.test.id
        elif can_be_excluded(test) and (reason := rulings.exclusions.get(test.id)):
            member.standing, member.remark = "excluded", f"excluded: {reason}"
        elif test.status == "abandoned":
            found = "abandoned", "was abandoned, and needs a retest or a signatory's exclusion"
        elif not (found := _obstacle(member, is_measured=test.id in locations)):
            member.standing = "counts" if member.location else "other"
        if found:
            member.standing, member.remark = "undecided", found[0]
            member.obstacle = f"{test.sample} ({test.id}) {found[1]}"
    return members
