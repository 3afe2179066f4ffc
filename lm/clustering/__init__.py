"""Finding word classes: by exchange, by merging bottom-up, or from parts of speech."""

from lm.clustering.class_map import read_class_map, write_class_map
from lm.clustering.conllu import TaggedText, choose_features, read_tagged_text
from lm.clustering.tag_map import read_tag_map, write_tag_map
from lm.clustering.tag_merging import merge_tags
from lm.clustering.word_tree import WordTree
from lm.clustering.words import build_word_tree, cluster_words

__all__ = [
    "TaggedText",
    "WordTree",
    "build_word_tree",
    "choose_features",
    "cluster_words",
    "merge_tags",
    "read_class_map",
    "read_tag_map",
    "read_tagged_text",
    "write_class_map",
    "write_tag_map",
]
