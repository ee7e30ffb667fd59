"""A radio's 64-bit address, as people copy it from a label."""

import re


def as_address(text: str) -> str | None:
    """A 64-bit address as 16 hexadecimal digits in capitals, or None if the text is not one."""
    digits = re.sub(r"[\s:.-]|0X", "", text.upper())
    if re.fullmatch("13A200[0-9A-F]{8}", digits):  # Digi's tools drop the leading zeros
        return f"00{digits}"
    return digits if re.fullmatch("[0-9A-F]{16}", digits) else None
