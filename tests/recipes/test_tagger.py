from lm.clustering import read_tagged_text
from lm.text.corpus import read_corpus
from recipes.support.tagger import tag_text


def test_held_out_tags_are_mostly_right(data):
    treebank, test = (
        read_tagged_text(data / "tagged" / f"en_ewt-ud-{part}.conllu.xz")
        for part in ("dev", "test")
    )
    treebank = treebank.retagged({tag: tag.partition("|")[0] for tag in treebank.tag_names})
    found = tag_text(read_corpus(test.sentences()), treebank)
    pairs = [
        (found.tag_set[guess], test.tag_set[tag].partition("|")[0])
        for guess, tag in zip(found.tags, test.tags, strict=True)
        if tag > 2
    ]
    assert sum(guess == tag for guess, tag in pairs) > 0.84 * len(pairs)
