"""schemathesis, on our own OpenAPI document and our own service."""

from tests.calc.cases import hilf
from tests.peers.test_peers import peer, pytestmark  # noqa: F401


async def test_no_500_and_no_reply_outside_the_schema(site, tmp_path, monkeypatch):
    test = await site.post(
        "/tests", 201, sample="S", lot="L", **hilf([(0, 1.98), (2, 2.03), (4, 1.99)])
    )
    real = {"test_id": test["id"], "station_id": "bench1", "lot": "L"}
    (tmp_path / "schemathesis.toml").write_text(
        "[parameters]\n" + "".join(f'"path.{name}" = "{value}"\n' for name, value in real.items())
    )
    monkeypatch.chdir(tmp_path)
    checks = "not_a_server_error,status_code_conformance,"
    checks += "content_type_conformance,response_schema_conformance"
    options = (
        "--checks",
        checks,
        "--exclude-path-regex",
        "stream|abandon",
        "--seed",
        1,
        "--max-examples",
        25,
    )
    for more in (options, ("--include-path-regex", "abandon", *options[:2], *options[4:])):
        async with peer(
            "schemathesis",
            "run",
            f"{site.service.url}/openapi.json",
            "--phases",
            "coverage,fuzzing",
            *more,
        ) as process:
            printed, _ = await process.communicate()
        assert process.returncode == 0, printed.decode()[-6000:]
        assert b"generated" in printed
