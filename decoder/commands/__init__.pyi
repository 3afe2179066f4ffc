from .decoder import DEFAULT_REJECT as DEFAULT_REJECT
from .decoder import CommandDecoder as CommandDecoder
from .results import joined as joined
