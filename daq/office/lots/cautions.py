"""What a signatory should read before signing a lot. None of it changes the verdict."""

from collections import defaultdict
from collections.abc import Iterator

from calc import specifications
from calc.field.inputs import is_unsieved
from calc.locations import field_density
from daq.journal import Journal
from daq.office import audit, restores
from daq.office.approval import approval_note
from daq.office.lots.members import Member
from daq.office.lots.record import LotRecord

_SAME_PLACE_M = 25  # of chainage


def _deviations_of(journal: Journal, test_id: str) -> list[str]:
    test = journal.load(test_id)
    return [found.in_words for found in audit.deviations(test)] if test else []


def _lot_cautions(journal: Journal, lot: LotRecord) -> Iterator[str]:
    if (specification := lot.specification) and specification.k_table:
        yield specifications.Q6_CAUTION
    if specification and not specification.moisture_limits():
        yield "The specification has no limit for moisture, so moisture is not judged."
    if len(projects := {member.test.project or "" for member in lot.members} - {""}) > 1:
        yield f"Its tests are of several projects: {', '.join(sorted(projects))}."
    for other in journal.recent_lots(100):
        if other != lot.id and other.casefold() == lot.id.casefold():
            yield f"There is also a lot {other}. Check that none of its tests belongs here."
    yield from lot.departures()
    if unsieved := [member.name for member in lot.counted if is_unsieved(member.worksheet)]:
        yield f"No oversize is recorded for {', '.join(unsieved)}. Any would lower the compaction."
    ids_by_sample_and_density = defaultdict(list)
    for member in lot.counted:
        ids_by_sample_and_density[member.test.sample, field_density(member.worksheet)].append(
            member.test.id
        )
    for (sample, _), ids in ids_by_sample_and_density.items():
        if len(ids) > 1:
            yield (
                f"{sample} counts {len(ids)} times with one field density: {', '.join(ids)}. "
                "If it was saved twice, take the copy out of the lot."
            )


def _retest_cautions(lot: LotRecord, retest: Member, earlier: Member) -> Iterator[str]:
    if earlier.location and not (lot.faults(earlier) or lot.is_low(earlier)):
        yield f"It replaces {earlier.name}, which had not failed."
    if retest.has_date and earlier.has_date and retest.tested_at < earlier.tested_at:
        yield f"It was tested before {earlier.name}, which it replaces."
    if (density := field_density(retest.worksheet)) and density == field_density(earlier.worksheet):
        yield f"It has the same field density as {earlier.name}, which it replaces."
    here, there = (float(str(m.test.details.get("chainage_m", "nan"))) for m in (retest, earlier))
    if (apart_m := abs(here - there)) > _SAME_PLACE_M:
        yield f"It is {apart_m:.0f} m from {earlier.name}, which it replaces."


def _test_cautions(lot: LotRecord, member: Member, by_id: dict[str, Member]) -> Iterator[str]:
    yield from (warning.message for warning in member.result.warnings)
    moisture = member.location.moisture if member.location else None
    if moisture and moisture.estimated and lot.specification and lot.specification.limits_variation:
        yield "Its moisture is judged on an estimate, until the oven gives its result."
    elif note := approval_note(member.result, member.test):
        yield note
    if (earlier := str(member.test.details.get("retest_of", ""))) in by_id:
        yield from _retest_cautions(lot, member, by_id[earlier])
    elif earlier:
        yield f"It is a retest of {earlier}, which is not in this lot."
    if (reference := member.reference) and reference.id not in by_id:
        yield from (f"Of its reference test: {w.message}" for w in reference.result.warnings)
        yield from () if reference.report else [f"Its reference, {reference.id}, is not approved."]
    if taken := member.worksheet.get("reference_moisture_reason"):
        yield f"The reference's moisture was taken for the gauge's. Reason: {taken}"


def cautions(journal: Journal, lot: LotRecord) -> Iterator[str]:
    yield from restores.lot_cautions(journal, lot.id)
    yield from _lot_cautions(journal, lot)
    by_id = {member.test.id: member for member in lot.members}
    references = {member.reference.id for member in lot.members if member.reference}
    for member in lot.members:
        found: list[str] = []
        if member.standing in ("counts", "repeated", "other") or member.to_approve:
            found += _test_cautions(lot, member, by_id)
        if member.standing == "other" and member.test.id not in references:
            found.append("It has no field density, so it is not a location, and is not judged.")
        if member.to_approve or member.standing == "unmeasured":
            found += _deviations_of(journal, member.test.id)
        yield from (f"{member.name}: {words}" for words in found)
