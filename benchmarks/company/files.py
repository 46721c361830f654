"""The manual's configuration files, with this run's addresses and paths in place of theirs."""

from collections.abc import Mapping
from pathlib import Path

import trustme  # type: ignore[import-not-found, unused-ignore]  # of the test extra

EXAMPLES = Path(__file__).parents[2] / "examples"
AUTHORITY = "company-ca.pem"


def example(name: str, places: Mapping[str, object]) -> str:
    """Give an example's text with each place changed, and with nothing left that names a host."""
    text = (EXAMPLES / "company" / name).read_text(encoding="utf-8")
    for theirs, ours in places.items():
        if theirs not in text:
            raise ValueError(f"{name} no longer has {theirs!r}")
        text = text.replace(theirs, str(ours))
    if ".example" in text or "0.0.0.0" in text:
        raise ValueError(f"{name} would reach beyond this computer")
    return text


class Certificates:
    """The company's own authority."""

    def __init__(self) -> None:
        self._authority = trustme.CA()

    def issue(self, folder: Path, name: str) -> None:
        issued = self._authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        issued.private_key_pem.write_to_path(folder / f"{name}.key")
        self._authority.cert_pem.write_to_path(folder / AUTHORITY)
