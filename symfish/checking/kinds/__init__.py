"""One module for each kind of claim. It is found by being here, and holds:

KEYS        the keys that make a claim of this kind
OPTIONS     the other keys that such a claim may have, beside those that all may
WITH_DELAYS optional: the keys that can be judged in a delay model too
WITH_SPACE  optional: the keys that are about a model with its diffusion; the others get its local model
NEW_NAMES   optional: the range of a name that is neither the model's nor defined
judge       (key, claim, subject) -> Finding
as_printed  optional: (claim, subject, finding) -> the subjects of someone who took this claim as true
"""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def kinds() -> dict[str, ModuleType]:
    modules = [import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    return {key: module for module in modules for key in module.KEYS}
