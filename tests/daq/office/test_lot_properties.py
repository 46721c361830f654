"""Generated lots, held against a plain second statement of the rules."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from random import Random
from statistics import mean, stdev

import pytest

from calc.specifications import Specification
from daq import procedure
from daq.clock import now
from daq.errors import RefusalError
from daq.journal import Change, Journal, faults
from daq.office import read_lot
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from tests.calc.cases import hilf

CURVE = [(-1.5, 1.97), (0, 2), (1.5, 1.97)]  # a maximum of 2, at the field's own moisture
T166 = {"method": "t166", "material": "cohesive", "basis": "wet"}


def tenth(value):
    return float(Decimal(f"{value:.9f}").quantize(Decimal("0.1"), ROUND_HALF_UP))


@dataclass
class Sample:
    """What is true of a test, as the generator made it."""

    id: str
    kind: str
    density: float | None
    moisture: float | None = None
    effort: str = "standard"
    reference: "Sample | None" = None
    retest_of: "Sample | None" = None
    in_lot: bool = True
    abandoned: bool = False
    excluded: bool = False
    reworked: bool = False  # a specimen's mass was amended, so what was taken from it is stale

    @property
    def compaction(self):
        return tenth(100 * self.density / (2.01 if self.reworked else 2))

    @property
    def wet_by(self):
        if self.kind in ("t162", "linked"):
            return 0 if self.kind == "t162" or self.moisture is None else self.moisture - 12
        return None if self.moisture is None else self.moisture - 12

    @property
    def has_result(self):
        if self.kind == "linked":
            stale = self.reference.abandoned or self.reference.reworked
            return not stale and abs((self.moisture or 12) - 12) <= 1
        return self.kind != "unfinished"


def verdict(samples, specification):
    """Give whether the lot conforms, and the compaction of each test that counts."""
    lot = [s for s in samples if s.in_lot]
    live = [s for s in lot if not s.abandoned]

    def replaces(later, earlier):
        link = later.retest_of
        return bool(link and link.in_lot and (link is earlier or replaces(link, earlier)))

    def twin(s):
        return next((t for t in live if t.reference is s and t.density == s.density), None)

    def replaced(s):
        same = [s, *(r for r in lot if twin(r) is s)]
        return any(replaces(t, r) for t in live for r in same if lot.index(t) > lot.index(s))

    standing = [s for s in live if not twin(s) and not replaced(s)]
    counted = [s for s in standing if s.density and s.has_result]
    k, minimum = specification.k, specification.minimum_pct
    if specification.k_table:
        k = {3: 0.52, 4: 0.62, 5: 0.67, 6: 0.72, 7: 0.75, 8: 0.78, 9: 0.81}.get(len(counted))
    least = minimum if k is None else specification.single_minimum_pct or 0
    judged = specification.most_dry_pct is not None

    def fails(s):
        off = judged and s.wet_by is not None and not -2 <= s.wet_by <= 1
        return s.kind == "fails on C" or s.compaction < least or off

    figures, failing = [s.compaction for s in counted], any(map(fails, counted))
    undecided = (
        any(not s.has_result for s in standing)
        or any(s.abandoned and s.density and not (s.excluded or replaced(s)) for s in lot)
        or any(not s.density and replaces(s, r) for s in standing for r in lot if r.density)
        or len({s.effort for s in counted}) > 1
        or any(judged and s.wet_by is None and not fails(s) for s in counted)
        or (len(counted) < (1 if k is None else 2) and not failing)
    )
    if k is not None and len(figures) > 1:
        failing = failing or tenth(mean(figures) - k * stdev(figures)) < minimum
    return None if undecided else not failing, {s.id: s.compaction for s in counted}


class Laboratory:
    """Does things at random, through the procedure and into a journal."""

    def __init__(self, journal, lot, random):
        self.journal, self.lot, self.random, self.samples = journal, lot, random, []

    def moment(self, reference=None):
        loaded = reference and self.journal.load(reference.id)
        return cmd.Moment(
            now(), "T", reference=loaded, lot_tests=self.journal.lot_entries(self.lot)
        )

    def do(self, sample, command):
        test = self.journal.load(sample.id)
        events = procedure.decide(test, command, self.moment(sample.reference))
        self.journal.append([Change.to(test, events, now())])

    def amend(self, sample, quantity, value, **more):
        self.do(sample, cmd.Amend(quantity=quantity, value=value, reason="A slip", **more))

    def density(self):
        return self.random.choice([1.82, 1.88, 1.9, *[1.94, 1.96, 1.98, 2.0] * 3])

    def worksheet(self, sample):
        moisture = {"field_moisture_pct": sample.moisture} if sample.moisture else {}
        field = {"field_wet_density_t_m3": sample.density} if sample.density else {}
        if sample.kind == "t162":
            return hilf(CURVE, field_moisture_pct=12, **field)
        if sample.kind == "unfinished":
            return hilf(CURVE[:2], **field)
        if sample.kind == "fails on C":
            return hilf([(0, 2)], "d5080", specified_d_pct=95, **field)
        own = {"max_density_t_m3": 2, "optimum_moisture_pct": 12, "effort": sample.effort}
        source = {"reference_test": sample.reference.id} if sample.reference else own
        return T166 | {"field_density_t_m3": sample.density} | source | moisture

    def add(self):
        draw = self.random
        references = [
            s for s in self.samples if s.kind == "t162" and not (s.abandoned or s.reworked)
        ]
        kinds = ["t162"] * 6 + ["typed"] * 5 + ["linked"] * 8 * bool(references)
        kind = draw.choice([*kinds, "unfinished", "fails on C"])
        sample = Sample(f"{self.lot}-{len(self.samples)}", kind, self.density())
        if kind in ("typed", "linked"):
            sample.moisture = draw.choice([None, 9.5, 13.5, *[11, 12, 13] * 4])
        if kind == "typed" and draw.random() < 0.05:
            sample.effort = "modified"
        if kind == "linked":
            sample.reference = draw.choice(references)
            sample.density = (draw.random() < 0.5 and sample.reference.density) or sample.density
        if kind in ("t162", "unfinished") and draw.random() < 0.2:
            sample.density = None
        if kind == "fails on C":
            sample.density = 1.88
        fields = self.worksheet(sample) | {"sample": sample.id, "lot": self.lot}
        if self.samples and draw.random() < 0.4:
            sample.retest_of = draw.choice(self.samples)
            fields["retest_of"] = sample.retest_of.id
        request = cmd.Start(sample.id, fields.pop("method"), "soildaq", fields)
        self.journal.append(
            [Change.to(None, procedure.start(request, self.moment(sample.reference)), now())]
        )
        self.samples.append(sample)

    def change(self):
        sample, what = self.random.choice(self.samples), self.random.random()
        if sample.abandoned:
            event = ev.TestExcluded(lot=self.lot, test=sample.id, reason="Off the lot")
            self.journal.append([Change(now(), [event])])
            sample.excluded = True
        elif what < 0.45:
            self.do(sample, cmd.Abandon(reason="Spilled"))
            sample.abandoned = True
        elif what < 0.6:
            self.amend(sample, "lot", "Elsewhere" if sample.in_lot else self.lot)
            sample.in_lot = not sample.in_lot
        elif what < 0.7 and sample.kind == "t162":
            self.amend(sample, "filled_mould_g", 6210, specimen=2)
            sample.reworked = True
        elif sample.density and sample.kind != "fails on C":
            name = (
                "field_density_t_m3"
                if sample.kind in ("typed", "linked")
                else "field_wet_density_t_m3"
            )
            self.amend(sample, name, density := self.density())
            sample.density = density


@pytest.mark.long
def test_a_lots_verdict_agrees_with_a_plain_statement_of_the_rules(tmp_path):
    seen = Counter()
    with closing(Journal(tmp_path / "lab.db")) as journal:
        journal.db.execute("PRAGMA synchronous = OFF")
        for seed in range(100):
            random = Random(seed)
            statistic = random.choice(
                [{}, {"k": 0.6}, {"k_table": "tfnsw-q6"}, {"k": 0.6, "single_minimum_pct": 93}]
            )
            moisture = random.choice([{}, {"most_dry_pct": 2, "most_wet_pct": 1}])
            specification = Specification(minimum_pct=95, **statistic, **moisture)
            lab, revision = Laboratory(journal, f"L{seed}", random), 0
            journal.append(
                [Change(now(), [ev.LotSpecified(lot=lab.lot, specification=specification)])]
            )
            for _ in range(14):
                try:
                    lab.add() if len(lab.samples) < 9 and random.random() < (
                        0.6 if lab.samples else 1
                    ) else lab.change()
                except RefusalError as refusal:
                    assert refusal.code in ("bad_retest", "unchanged"), refusal
                lot = read_lot(journal, lab.lot)
                counted = {m.test.id: float(m.location.compaction_pct) for m in lot.counted}
                assert (lot.assessment.conforms, counted) == verdict(lab.samples, specification), (
                    seed
                )
                assert lot.revision >= revision
                revision = lot.revision
                seen.update([lot.assessment.conforms, *(member.standing for member in lot.members)])
        assert list(faults(journal, lambda _: None)) == []
    assert len(seen) == 10 and min(seen.values()) > 10, seen
