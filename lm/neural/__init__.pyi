from .model import NeuralLanguageModel as NeuralLanguageModel
from .prose import TextStyle as TextStyle
from .trees import is_neural as is_neural
