"""The interface of pyctcdecode 0.5, on our search. A program needs only this import changed."""

from decoder.ctc.compat.alphabet import Alphabet
from decoder.ctc.compat.decoder import BeamSearchDecoderCTC, build_ctcdecoder
from decoder.ctc.compat.language_model import LanguageModel

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "build_ctcdecoder"]
