import numpy as np
import pytest

from lexicon.tree import NO_PHONE, ROOT, build_tree, extend_tree


def test_the_tree_spells_each_entry_and_shares_every_prefix():
    rng = np.random.default_rng(0)
    entries = [
        (word, tuple(rng.integers(4, size=rng.integers(1, 6)).tolist()), -float(word % 3))
        for word in range(200)
    ]
    tree = build_tree(entries)

    def spelled(node, phones):
        if tree.word[node] >= 0:
            return [(tree.word[node], phones, tree.log_prob[node])]
        phones += (tree.phone[node],) if tree.phone[node] != NO_PHONE else ()
        children = range(*tree.first_child[node : node + 2])
        assert (tree.parent[children] == node).all()
        below = [entry for child in children for entry in spelled(child, phones)]
        ranked = tree.leaves[tree.first_rank[node] : tree.end_rank[node]]
        assert tree.word[ranked].tolist() == [word for word, _, _ in below]
        return below

    assert sorted(spelled(ROOT, ())) == entries
    prefixes = {phones[:end] for _, phones, _ in entries for end in range(len(phones) + 1)}
    assert len(tree.word) == len(prefixes) + len(entries)


@pytest.mark.parametrize("known", [0, 1, 5, 60, 119, 120])
def test_an_extended_tree_is_the_one_that_all_entries_build(known):
    rng = np.random.default_rng(known)
    entries = [
        (word, tuple(rng.integers(5, size=rng.integers(1, 7)).tolist()), -float(word % 3))
        for word in range(120)
    ]
    repeated = entries[: known // 2]
    extended = extend_tree(build_tree(entries[:known]), entries[known:] + repeated)
    for found, expected in zip(extended, build_tree(entries), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)
