from .formats import CONFIDENCE_FORMATS as CONFIDENCE_FORMATS
from .formats import FORMATS as FORMATS
from .formats import NBEST_FORMATS as NBEST_FORMATS
from .formats import SUBTITLE_FORMATS as SUBTITLE_FORMATS
from .formats import LiveFormatter as LiveFormatter
from .formats import check_format as check_format
from .formats import encode as encode
from .formats import format_transcript as format_transcript
