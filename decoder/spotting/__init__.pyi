from .detector import DEFAULT_THRESHOLD as DEFAULT_THRESHOLD
from .detector import Detection as Detection
from .detector import Detector as Detector
from .detector import KeywordSet as KeywordSet
from .keywords import Keyword as Keyword
from .keywords import read_keywords as read_keywords
