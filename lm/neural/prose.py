"""Writing a recogniser's bare words as the prose that a model was trained on, in its tokens."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from _lextree.errors import InputError
from lexicon.vocabulary import SENTENCE_END, SPECIAL_WORDS

Tokens = tuple[int, ...]

_ABBREVIATIONS = {"mister": "Mr.", "mr": "Mr.", "missus": "Mrs.", "mrs": "Mrs."}
_ANCHOR = "a"  # some tokenizers treat the start of a text specially, so words follow this one
_NAME_MARGIN = 3  # so that "brown" and "king" stay as they are
_WORD_MARKS = "Ġ▁"


@dataclass(frozen=True, kw_only=True)
class TextStyle:
    """How a sentence is shown to the model. With all off, it is its words in lower case."""

    #: The text begins with the model's own boundary token. Otherwise it begins with a line break.
    boundary_token: bool = True
    sentence_case: bool = True
    #: "John", "I" and "Mr.": the spelling of each word that the tokenizer finds more common.
    usual_spelling: bool = True
    #: `</s>` is a full stop. Otherwise it is the model's own end-of-text token.
    final_stop: bool = True


class Context(NamedTuple):
    """What comes before a sentence: text as it is written, and then sentences of bare words."""

    prompt: str = ""
    sentences: Sequence[Sequence[str]] = ()


class Prefix(NamedTuple):
    """A text so far."""

    tokens: Tokens
    opens_sentence: bool


class Prose:
    """Every text begins with one token that is not scored, and keeps at most `longest` tokens."""

    def __init__(self, tokenizer: Any, style: TextStyle, longest: int) -> None:
        self._tokenizer, self._style, self._longest = tokenizer, style, longest
        marks = [n for n in (tokenizer.bos_token_id, tokenizer.eos_token_id) if n is not None]
        if not marks:
            raise InputError("its tokenizer has no token that begins or ends a text")
        self._anchor = len(self._encode(_ANCHOR))
        line_break = () if style.boundary_token else self._encode("\n")
        self._start = line_break[-1] if line_break else marks[0]
        self._end = self._after_anchor(".") if style.final_stop else (marks[-1],)
        self._word_tokens = lru_cache(1 << 16)(self._tokenize_word)

    def whole_words(self) -> list[str]:
        """The words that are one token each."""
        marked = sorted(token for token in self._tokenizer.get_vocab() if token[:1] in _WORD_MARKS)
        return [
            token[1:].lower() for token in marked if token[1:].isascii() and token[1:].isalpha()
        ]

    def begin(self, context: Context) -> Prefix:
        """The prompt and the earlier sentences. Together they take at most half of the room."""
        prompt = " ".join(context.prompt.split())
        prompt += "." if prompt[-1:].isalnum() else ""
        prefix = Prefix((self._start, *self._encode(prompt)[: self._longest // 4]), True)
        head = prefix.tokens
        for sentence in context.sentences:
            for word in (*sentence, SENTENCE_END):
                prefix = self.extend(prefix, word)
        earlier = prefix.tokens[len(head) :]
        return Prefix(head + earlier[max(0, len(earlier) - self._longest // 4) :], True)

    def tokens(self, prefix: Prefix, word: str) -> Tokens:
        """Those of `word` after `prefix`. `<s>` and `<unk>` have none."""
        if word in SPECIAL_WORDS:
            return self._end if word == SENTENCE_END else ()
        return self._word_tokens(word, prefix.opens_sentence, len(prefix.tokens) == 1)

    def extend(self, prefix: Prefix, word: str) -> Prefix:
        if not (added := self.tokens(prefix, word)):
            return prefix
        return Prefix(self.fitted(prefix.tokens + added), word == SENTENCE_END)

    def fitted(self, tokens: Tokens) -> Tokens:
        """Too long a text loses half at once, so that what follows again shares its prefixes."""
        return tokens if len(tokens) <= self._longest else tokens[-(self._longest // 2) :]

    def _tokenize_word(self, word: str, opens_sentence: bool, opens_text: bool) -> Tokens:
        written = self._spelling(word.lower() if word.isupper() else word)
        if opens_sentence and self._style.sentence_case:
            written = written[:1].upper() + written[1:]
        return self._encode(written) if opens_text else self._after_anchor(f" {written}")

    def _spelling(self, word: str) -> str:
        if not (self._style.usual_spelling and word.islower()):
            return word
        if word in _ABBREVIATIONS:
            return _ABBREVIATIONS[word]
        return word.capitalize() if self._is_name(word.partition("'")[0]) else word

    def _is_name(self, word: str) -> bool:
        """A tokenizer keeps common strings whole, and numbers the commonest first."""
        small, capital = (self._after_anchor(f" {each}") for each in (word, word.capitalize()))
        if len(small) == len(capital) == 1:
            return _NAME_MARGIN * capital[0] < small[0]
        return len(capital) < len(small)

    def _after_anchor(self, text: str) -> Tokens:
        return self._encode(_ANCHOR + text)[self._anchor :] or self._encode(text)

    def _encode(self, text: str) -> Tokens:
        return tuple(self._tokenizer.encode(text, add_special_tokens=False, verbose=False))
