"""Text as language models take it: arrays of word ids."""
