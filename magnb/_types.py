"""Type aliases shared across the package."""

import os
from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Scheme: TypeAlias = Literal["central", "backward", "backward2", "forward"]
PathLike: TypeAlias = str | os.PathLike[str]
