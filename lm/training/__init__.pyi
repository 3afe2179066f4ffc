from .ngrams import train_model as train_model
from .pruning import prune_model as prune_model
