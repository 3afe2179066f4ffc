from .description import describe as describe
from .measures import Perplexity as Perplexity
from .measures import perplexity as perplexity
from .measures import tune_mixture as tune_mixture
