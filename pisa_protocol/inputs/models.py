"""The base of all our pydantic models."""

import os
from typing import Any

from pydantic import BaseModel, ConfigDict

_PLUGIN_SWITCH = "PYDANTIC_DISABLE_PLUGINS"


class Model(BaseModel):
    """It is built when first used, and without pydantic's plug-ins.

    Looking for those reads every installed package, and one that was found would watch each message of a run.
    """

    model_config = ConfigDict(defer_build=True)

    @classmethod
    def model_rebuild(cls, **options: Any) -> bool | None:
        is_users = _PLUGIN_SWITCH in os.environ
        os.environ.setdefault(_PLUGIN_SWITCH, "1")
        try:
            return super().model_rebuild(**options)
        finally:
            if not is_users:
                os.environ.pop(_PLUGIN_SWITCH, None)  # users' own models keep their plug-ins
