from .aligner import Alignment as Alignment
from .aligner import Interval as Interval
from .aligner import TranscriptAligner as TranscriptAligner
