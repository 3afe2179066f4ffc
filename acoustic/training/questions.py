"""The questions of the decision trees, derived from the data so that any phone set works.

After Beulen and Ney, "Automatic Question Generation for Decision Tree Based State Tying": phones
are clustered bottom-up by their sound, and every cluster formed on the way is a question.
"""

from collections.abc import Iterator

import numpy as np

from acoustic.training.contexts import ContextMoments, log_likelihood


def phone_questions(seen: ContextMoments, phones: int, states: int) -> np.ndarray:
    """bool [question, phone]. Each state gives some: phones that begin alike may end apart."""
    moments = np.zeros((states, phones, seen.moments.shape[1]))
    np.add.at(moments, (seen.keys[:, 1], seen.keys[:, 0]), seen.moments)
    clusters = [cluster for of_state in moments for cluster in _clusters(of_state)]
    return np.unique([*np.eye(phones, dtype=bool), *clusters], axis=0)


def _clusters(moments: np.ndarray) -> Iterator[np.ndarray]:
    """Merge, again and again, the two clusters that lose the least likelihood for each frame."""
    present = moments[:, 0] > 0
    members = np.eye(len(moments), dtype=bool)[present]
    # Every phone weighs the same, or the rare ones would all join first, whatever their sound.
    moments = moments[present] / moments[present, :1]
    while len(members) > 2:
        alone = log_likelihood(moments)
        losses = alone[:, None] + alone - log_likelihood(moments[:, None] + moments)
        np.fill_diagonal(losses, np.inf)
        kept, gone = np.unravel_index(np.argmin(losses), losses.shape)
        members[kept] |= members[gone]
        moments[kept] += moments[gone]
        yield members[kept].copy()
        members, moments = np.delete(members, gone, 0), np.delete(moments, gone, 0)
