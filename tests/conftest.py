import signal

import pytest
from hypothesis import HealthCheck, settings

from commands import Shell

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell ignores SIGINT for a job in the background, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def shell(tmp_path):
    """Runs commands in an empty folder, and fails the test if they leave a process behind."""
    shell = Shell(tmp_path)
    yield shell
    shell.close()
