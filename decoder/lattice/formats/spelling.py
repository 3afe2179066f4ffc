"""How SLF spells words."""

import re
import unicodedata

_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)", re.DOTALL)


def escape(word: str) -> str:
    """`word` as one SLF value."""
    composed = unicodedata.is_normalized("NFC", word)

    def spell(character: str) -> str:
        if character in '\\"':
            return "\\" + character
        if "!" <= character <= "~" or (composed and character.isalnum()):
            return character
        # In octal, neither a line break nor a reader that tidies its text can change the word.
        return "".join(f"\\{byte:03o}" for byte in character.encode(errors="replace"))

    return ("\\" if word.startswith("'") else "") + "".join(map(spell, word))


def unescape(value: bytes) -> str:
    """The word that an SLF value spells. A quote that is not closed is part of the word."""
    if len(value) > 1 and value[0] == value[-1] and value[0] in b"'\"":
        value = value[1:-1]
    return _ESCAPE.sub(lambda m: m[1] if len(m[1]) == 1 else bytes([int(m[1], 8)]), value).decode()
