from .decoder import CtcDecoder as CtcDecoder
from .search import CtcSearch as CtcSearch
from .settings import PRESETS as PRESETS
from .settings import WEIGHTS as WEIGHTS
from .settings import CtcBeams as CtcBeams
