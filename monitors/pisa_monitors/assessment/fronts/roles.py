"""What a column holds, as far as its name tells."""

import re
from enum import Enum

from pisa_protocol.inputs.text import folded


class Role(Enum):
    OBJECTIVE = "objective"
    RUN = "run"
    SEED = "seed"
    ALGORITHM = "algorithm"
    PROBLEM = "problem"
    STATUS = "status"
    INDEX = "index"
    #: A variable or a constraint.
    DESIGN = "design"
    #: What a tool notes about each evaluation.
    RECORD = "record"
    UNKNOWN = "unknown"


_NUMBERED = r"[ _.\[(]?\d+[\])]?"
_NAMES = {
    Role.OBJECTIVE: rf"(f|obj|objective){_NUMBERED}|objective[ _].+|values_.+",
    Role.RUN: r"run|set",
    Role.SEED: r"seed|repetition|replicate|run[ _]?id|execution[ _]?id",
    Role.ALGORITHM: r"alg|algo|algorithm([ _]?name)?|method|optimi[sz]er|sampler|selector|solver|variant",
    Role.PROBLEM: r"problem|instance|variator",
    Role.STATUS: r"state|(evaluation )*status",
    Role.INDEX: r"|#|unnamed: ?\d+(\.\d+)?|\.\.\.1|index|level_0|idx|id|.+[ _]id|row|no\.?|nr\.?",
    Role.DESIGN: rf"(x|var|variable|g|h|con|constr|constraint){_NUMBERED}|cv|(params|constraints)_.+",
    Role.RECORD: r"(evaluation )*generation|datetime_(start|complete)|(user|system)_attrs_.+",
}
#: These may well be objectives, unless the table is the log of a tool that writes them.
_OPTUNAS = {"number": Role.INDEX, "duration": Role.RECORD, "value": Role.OBJECTIVE}


def role_of(name: str) -> Role:
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, folded(name))), Role.UNKNOWN)


def is_optunas(names: list[str]) -> bool:
    return {"number", "state"} <= set(names)


def is_our_export(names: list[str]) -> bool:
    roles = list(map(role_of, names))
    return roles[:2] == [Role.RUN, Role.RECORD] and Role.STATUS in roles


def roles_of(names: list[str]) -> list[Role]:
    roles = list(map(role_of, names))
    if is_optunas(names):
        return [_OPTUNAS.get(name, role) for name, role in zip(names, roles, strict=True)]
    if is_our_export(names):
        status = len(roles) - 1 - roles[::-1].index(Role.STATUS)
        own = [role if role in (Role.OBJECTIVE, Role.DESIGN) else Role.UNKNOWN for role in roles[2:status]]
        return [*roles[:2], *own, Role.STATUS, *[Role.RECORD] * (len(roles) - status - 1)]
    return roles
