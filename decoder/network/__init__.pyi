from .network import Filler as Filler
from .network import Network as Network
from .network import distinct_fillers as distinct_fillers
from .network import pronunciation_tree as pronunciation_tree
