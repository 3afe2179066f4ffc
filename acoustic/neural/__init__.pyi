from .model import NeuralModel as NeuralModel
from .model import load_neural_model as load_neural_model
