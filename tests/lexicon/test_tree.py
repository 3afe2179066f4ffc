import numpy as np

from lexicon.tree import NO_PHONE, ROOT, build_tree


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
