"""`soildaq import`: send a file to the running service, as the page does."""

import sys
from base64 import b64encode
from collections import Counter
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import httpx

from api.cli.exits import refuse
from api.cli.local import address_of, trusting
from api.cli.printing import progress_bar
from api.cli.running import read_lab_file
from api.cli.users import asked_password
from api.documents.importing.cells import UnusableFileError
from api.documents.importing.ledger import ReadingNotes
from api.documents.importing.reader import Choices, file_bytes

_AT_A_TIME = 20
_STATES = {
    "new": "to be stored",
    "done": "stored",
    "stored": "stored already",
    "changed": "not stored, since the same sample is stored with other figures",
    "alike": "not stored, since it may repeat another test or row",
    "twice": "not stored again, since it repeats a row above",
    "amended": "amended",
    "refused": "refused",
}


@dataclass(frozen=True)
class Import:
    file: Path
    choices: Choices
    config: Path
    url: str | None
    user: str | None
    dry_run: bool
    changed: bool
    amend: bool


def _client(wanted: Import) -> httpx.Client:
    if wanted.url:
        return httpx.Client(
            base_url=f"{wanted.url.rstrip('/')}/api/v1", trust_env=False, timeout=600
        )
    http = read_lab_file(wanted.config).http
    url = f"{address_of(http)}/api/v1"
    return httpx.Client(base_url=url, trust_env=False, timeout=600, verify=trusting(http))


def _post(client: httpx.Client, path: str, **body: Any) -> Any:
    answer = (reply := client.post(path, json=body)).json()
    if reply.is_error:
        refuse(
            "It needs a login. Add --user NAME." if answer["code"] == "log_in" else answer["detail"]
        )
    return answer


def run_import(wanted: Import) -> None:
    try:
        data = file_bytes(wanted.file)
        with closing(_client(wanted)) as client:
            if wanted.user:
                _post(client, "/login", name=wanted.user, password=asked_password(is_new=False))
            tests = _imported(client, wanted, data)
            with suppress(httpx.HTTPError):
                client.post("/logout")
    except UnusableFileError as error:
        refuse(f"{wanted.file} cannot be used:\n  {error}")
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, LookupError) as error:
        refuse(
            f"soildaq does not answer ({error}). Start it, or give its address with --url. "
            "Then import again: no test is stored twice."
        )
    for test in tests:
        figures = [f"{figure['label']} {figure['text']}." for figure in test["figures"]]
        state = _STATES[test["state"]] + " for the bench" * (
            test["for_bench"] and test["state"] in ("new", "done")
        )
        said = [f"{test['sample']}: {state}{f' ({test_id})' if (test_id := test['test']) else ''}."]
        said.append(f"Lot: {test['lot'] or 'none'}.")
        print(*said, *figures, *test["problems"], *test["warnings"])
        for correction in test["corrections"]:
            print(f"  {correction['words']}.")
    counts = Counter(test["state"] for test in tests)
    print("; ".join(f"{count} {_STATES[state]}" for state, count in counts.items()) + ".")
    if any(test["corrections"] and test["state"] == "changed" for test in tests):
        print("To correct the stored test, add --amend.")
    if held_back := counts["changed"] + counts["alike"]:
        print("If this is another test, add --changed.")
    sys.exit(1 if held_back or counts["refused"] else 0)


def _imported(client: httpx.Client, wanted: Import, data: bytes) -> list[dict[str, Any]]:
    upload = {
        "name": wanted.file.name,
        "base64": b64encode(data).decode(),
        **asdict(wanted.choices),
    }
    with progress_bar("Reading", None):
        preview = _post(client, "/imports/read", **upload)
    if preview["refusal"]:
        raise UnusableFileError(preview["refusal"])
    print(*ReadingNotes.model_validate(preview["notes"]).in_words(), sep="\n", flush=True)
    tests: list[dict[str, Any]] = preview["tests"]
    for test in tests:
        if wanted.amend and test["corrections"] and not wanted.dry_run:
            reason = f"Corrected in {wanted.file.name}"
            for correction in test["corrections"]:
                path = f"/tests/{test['test']}/{correction['command']}"
                _post(client, path, **correction["body"], reason=reason)
            test["state"] = "amended"
        elif wanted.changed and test["state"] in ("changed", "alike"):
            test["item"]["is_another"] = True
            test |= {"state": "new", "test": None, "corrections": []}
    new = [test for test in tests if test["state"] == "new" and not wanted.dry_run]
    with progress_bar("Storing", len(new)) as advance:
        for start in range(0, len(new), _AT_A_TIME):
            some = new[start : start + _AT_A_TIME]
            outcomes = _post(client, "/imports", items=[test["item"] for test in some])
            for test, outcome in zip(some, outcomes, strict=True):
                test |= outcome | ({"state": "done"} if outcome["state"] == "new" else {})
                test["problems"] += filter(None, [outcome["problem"]])
            advance(len(some))
    return tests
