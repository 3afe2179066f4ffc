"""Learning a dictionary's spelling, and pronouncing new words with it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from _lextree.arrayfile import Bundle
from _lextree.cache import cached, fingerprint
from _lextree.errors import log
from lexicon.dictionary import MAX_PHONES, Dictionary, Pronunciation
from lexicon.letter_to_sound.graphones import MAX_LETTERS, align, can_align
from lexicon.letter_to_sound.ngram import BOUNDARY, GraphoneTrie, estimate
from lexicon.letter_to_sound.search import best_path_of_each, best_paths
from lexicon.text import fold, tokenize

_SLOW_TO_LEARN = 20_000  # words
_BOUNDARY_ALONE = (BOUNDARY, BOUNDARY + 1)
_MARKER = re.compile(r"<.*>|\[.*\]|\+.*\+")
_PART_BREAK = re.compile(r"_|(?<=[^\W\d])(?=\d)")
_CONSONANTS = re.compile("[b-df-hj-np-tv-xz]{2,6}")
# Letters that no accent explains, for dictionaries that lack them.
_STAND_INS = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "th", "þ": "th"}
_STAND_INS |= {"ı": "i", "'": ""}


class LetterToSound:
    """The spelling rules of a dictionary. They are learned once, and then kept in the cache."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._dictionary = dictionary
        self._is_english = "seven" in dictionary
        bundle = cached("letter-to-sound", [_key(dictionary)], lambda: _learn(dictionary))
        self._trie = GraphoneTrie(**bundle.arrays) if bundle.arrays else None
        self._sounds: list[list[str]] = [[]]  # by token, from the boundary's on
        self._tokens: dict[str, tuple[int, int]] = {}  # each letter's range
        for token, (letter, sound) in enumerate(bundle.meta["graphones"], 1):
            self._sounds.append(sound)
            self._tokens[letter] = (self._tokens.get(letter, [token])[0], token + 1)

    def pronounce(self, word: str, count: int = 1) -> list[Pronunciation]:
        """Up to `count` guesses, best first, each with its log probability relative to the best.

        There are none for a word in another alphabet. A compound such as `wi-fi6` is said part
        by part, with the dictionary's pronunciations where it has them.
        """
        if _MARKER.fullmatch(word):
            return []
        guesses = [Pronunciation(())]
        for part in tokenize(_PART_BREAK.sub(" ", word), english=self._is_english):
            plain = "".join(map(self._known_letters, _letters(part)))
            known = self._dictionary.get(plain) if plain != _letters(fold(word)) else None
            endings = known or self._guess(plain, count, in_capitals=part.upper() in word)
            joined = (Pronunciation(a + b, p + q) for a, p in guesses for b, q in endings)
            guesses = sorted(joined, key=lambda guess: -guess.log_prob)[:count]
        return [guess for guess in guesses if 0 < len(guess.phones) <= MAX_PHONES]

    def pronounce_all(self, words: Iterable[str]) -> dict[str, Pronunciation]:
        """The best guess for each word that has one. A narrower search makes it far quicker."""
        spellings = {word: fold(word) for word in words}
        plain = [spelling for spelling in spellings.values() if self._is_plain(spelling)]
        sounded = dict(zip(plain, self._sound_out_all(plain), strict=True))
        found = {}
        for word, spelling in spellings.items():
            if phones := sounded.get(spelling):
                found[word] = Pronunciation(phones)
            elif guesses := self.pronounce(spelling):
                found[word] = guesses[0]
        return found

    def _is_plain(self, word: str) -> bool:
        """Whether the rules alone say it: it has no parts, accents or initials to think of."""
        is_one_part = word.isascii() and word.isalpha() and not _CONSONANTS.fullmatch(word)
        return is_one_part and len(word) <= MAX_LETTERS and self._tokens.keys() >= set(word)

    def _sound_out_all(self, words: Sequence[str]) -> list[tuple[str, ...]]:
        if not (self._trie and words):
            return []
        ranges = np.zeros((128, 2), np.int64)
        for letter, tokens in {**self._tokens, " ": _BOUNDARY_ALONE}.items():
            if letter.isascii():
                ranges[ord(letter)] = tokens
        letters = np.frombuffer("".join(f"{word[::-1]} " for word in words).encode(), np.uint8)
        offsets = np.cumsum([0, *(len(word) + 1 for word in words)])
        path = best_path_of_each(self._trie, ranges[letters], offsets).tolist()
        sounds = [self._sounds[token] for token in path]
        spans = pairwise(offsets.tolist())
        return [tuple(chain.from_iterable(sounds[first:end]))[::-1] for first, end in spans]

    def _guess(self, word: str, count: int, *, in_capitals: bool) -> list[Pronunciation]:
        """What the rules give and, for what may be initials, the names of the letters."""
        guesses = self._sound_out(word, count)
        is_initials = bool(_CONSONANTS.fullmatch(word)) or (in_capitals and len(word) <= 3)
        if self._is_english and (is_initials or (in_capitals and len(word) <= 5)):
            names = [self._dictionary.get(letter) for letter in word]
            # The last is the letter's name: the first entry of "a" is the article.
            spelled = tuple(phone for name in names if name for phone in name[-1].phones)
            if all(names):
                guesses = [guess for guess in guesses if guess.phones != spelled]
                guesses.insert(0 if is_initials else 1, Pronunciation(spelled))
        return guesses

    def _sound_out(self, word: str, count: int) -> list[Pronunciation]:
        if not self._trie or len(word) > MAX_LETTERS or not self._tokens.keys() >= set(word):
            return []
        choices = [*(self._tokens[letter] for letter in word[::-1]), _BOUNDARY_ALONE]
        scores: dict[tuple[str, ...], float] = {}
        for tokens, score in zip(*best_paths(self._trie, np.array(choices)), strict=True):
            phones = tuple(phone for token in tokens.tolist() for phone in self._sounds[token])
            if phones:
                scores.setdefault(phones[::-1], float(score))
            if len(scores) == count:
                break
        best = max(scores.values(), default=0.0)
        return [Pronunciation(phones, score - best) for phones, score in scores.items()]

    def _known_letters(self, letter: str) -> str:
        if letter in self._tokens:
            return letter
        return "" if unicodedata.combining(letter) else _STAND_INS.get(letter, letter)


def guess_pronunciations(dictionary: Dictionary, words: Iterable[str]) -> dict[str, Pronunciation]:
    """The best guess for each of `words` that can be sounded out. The result is cached."""
    wanted = list(words)
    if not wanted:
        return {}

    def guess() -> Bundle:
        found = LetterToSound(dictionary).pronounce_all(wanted)
        return Bundle({word: best.phones for word, best in found.items()}, {})

    guesses = cached("guesses", [_key(dictionary), ascii(wanted)], guess).meta
    return {word: Pronunciation(tuple(phones)) for word, phones in guesses.items()}


def _letters(word: str) -> str:
    """`word` with its accents as letters of their own."""
    return unicodedata.normalize("NFKD", word)


def _learn(dictionary: Dictionary) -> Bundle:
    if len(dictionary) > _SLOW_TO_LEARN:
        log.info("learning letter-to-sound rules from the dictionary (once)")
    # Words are read backwards, because their endings decide the stress, and so the vowels.
    entries = [
        (letters[::-1], phones[::-1])
        for letters, entry in zip(map(_letters, dictionary), dictionary.values(), strict=True)
        for phones, _ in entry
        if can_align(letters, phones)
    ]
    if not entries:
        return Bundle({"graphones": []}, {})
    graphones, indices = align(entries)
    trie = estimate(indices + 1, np.array([len(letters) for letters, _ in entries]))
    return Bundle({"graphones": graphones}, trie._asdict())


def _key(dictionary: Dictionary) -> str:
    """A digest of the dictionary and of the code that learns from it."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.with_name("text.py"), here.with_name("numbers.py")]
    return fingerprint([*sources, dictionary.digest()])
