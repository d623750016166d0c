"""Hardware settings of real platforms. docs/hardware.md gives the source of each figure."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {}
