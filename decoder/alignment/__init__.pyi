from .aligner import TranscriptAligner as TranscriptAligner
from .corpus import cut_corpus as cut_corpus
from .output import format_alignment as format_alignment
from .results import Alignment as Alignment
from .results import Interval as Interval
from .results import WrittenWord as WrittenWord
