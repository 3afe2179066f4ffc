from .keywords import Keyword as Keyword
from .keywords import read_keywords as read_keywords
