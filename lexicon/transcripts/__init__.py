"""The formats of transcripts, their ids, and the words that they say were spoken."""

from lexicon.transcripts.spoken import spoken_words
from lexicon.transcripts.texts import Span, TimedText

__all__ = ["Span", "TimedText", "spoken_words"]
