from .auto import train_mixture as train_mixture
from .ngrams import train_model as train_model
from .pruning import prune_model as prune_model
