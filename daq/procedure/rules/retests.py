"""When a test may name an earlier one that it replaces."""

from collections.abc import Iterator, Mapping

from daq.errors import BadInputError
from daq.procedure.model.commands import Moment


class Retests:
    """The links between a lot's tests, each of which may name an earlier one."""

    def __init__(self, retest_of: Mapping[str, str | None]) -> None:
        self._retest_of = retest_of
        self.place = {test_id: place for place, test_id in enumerate(retest_of)}

    def replaced_by(self, test_id: str) -> Iterator[str]:
        """Follow a test's links back, for as long as they lead to earlier tests of the lot."""
        while (earlier := self._retest_of[test_id]) and self.is_earlier(earlier, test_id):
            yield (test_id := earlier)

    def is_earlier(self, one: str, other: str) -> bool:
        return one in self.place and self.place[one] < self.place[other]


def check(test_id: str, lot: str | None, earlier: object, moment: Moment) -> None:
    def refuse(cause: str) -> BadInputError:
        return BadInputError("bad_retest", f"This cannot be a retest of {earlier}: {cause}.")

    if not lot:
        raise refuse("it names no lot. Give it that test's lot first")
    links = Retests({other.id: other.retest_of for other in moment.lot_tests} | {test_id: None})
    if not isinstance(earlier, str) or earlier not in links.place:
        raise refuse(f"lot {lot} has no test with that id. Give the test's id, not its sample's")
    if not links.is_earlier(earlier, test_id):
        raise refuse("a retest must be started after the test that it replaces")
    for other in reversed(moment.lot_tests):
        if other.status != "abandoned" and earlier in links.replaced_by(other.id):
            raise refuse(f"{other.id} has replaced it already. Name that one instead")
