from .formats import FORMATS as FORMATS
from .formats import LiveFormatter as LiveFormatter
from .formats import check_format as check_format
from .formats import format_transcript as format_transcript
