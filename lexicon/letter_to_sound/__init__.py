"""Pronunciations for words that a dictionary lacks, learned from those that it has.

This is a joint-sequence model, after Bisani and Ney, "Joint-sequence models for
grapheme-to-phoneme conversion". A graphone is a letter with the phones that it stands for.
`graphones` cuts the dictionary into them, `ngram` learns which follow which, and `search` finds
the likeliest sequences that spell a new word.
"""

from lexicon.letter_to_sound.model import LetterToSound, guess_pronunciations

__all__ = ["LetterToSound", "guess_pronunciations"]
