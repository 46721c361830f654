"""The watch that every page test keeps can itself fail."""

import pytest

from tests.api.browser import browsing
from tests.site import until


@pytest.mark.parametrize(
    ("script", "says"),
    [
        ("void fetch(elsewhere).catch(() => {})", "Content Security Policy"),
        ("location = elsewhere", "left the origin"),
        ("setTimeout(() => nothing())", "nothing is not defined"),
    ],
)
async def test_a_page_that_strays_fails_its_test(site, script, says):
    elsewhere = site.service.url.replace("127.0.0.1", "localhost") + "/api/v1/health"
    with pytest.raises(AssertionError, match=says):
        async with browsing(site.service.url, "/") as tab:
            await tab.page.evaluate(f"(elsewhere) => {{ {script} }}", elsewhere)
            await until(lambda: any(says in fault for fault in tab.faults))
