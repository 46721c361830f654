"""The questions that a file raises, its user's answers, and a terminal's advice."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from api.documents.importing.cells import Question, UnusableFileError
from api.documents.importing.grids import Grid
from config.messages import either


@dataclass
class Asking:
    answers: Mapping[str, str] = field(default_factory=dict)
    is_to_store: bool = False  # else a doubt that changes no result need not be settled
    grids: dict[str, Grid] = field(default_factory=dict)  # the sheets that are being read

    def answer_to(self, question: Question, *, can_wait: bool = False) -> str | None:
        """Give the user's answer, or ask. One that `can_wait` is asked only before storing."""
        if (answer := self.answers.get(question.name)) in question.answers:
            return answer
        if can_wait and not self.is_to_store:
            return None
        raise UnusableFileError(question.words, question)


def advice_on(questions: Iterable[Question]) -> Iterator[str]:
    """Name the options that answer some questions. The page has buttons in their place."""
    told = set()
    for option, name, answers, *_ in questions:
        if option in ("answers", "mapped") and answers:
            flag = "--answer" if option == "answers" else "--map"
            ways = (f'{flag} "{name}={value}" ({words})' for value, words in answers.items())
            yield f"Add {', or '.join(ways)}."
        elif option == "mapped" and option not in told:
            heading = name[:120]
            yield either(f'To say what it is, add --map "{heading}=FIELD", or "{heading}=skip".')
        elif option == "given" and option not in told:
            yield either(f"To give it for every test, add --set {name}=VALUE.")
        told.add(option)
