import pytest

from browser import launched_browser, watched_page


@pytest.fixture(scope="module")
def browser():
    """Not for longer, since playwright holds the thread's event loop, which other tests need."""
    with launched_browser() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page
