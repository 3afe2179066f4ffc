"""The one place that asks which family an acoustic model is of, and finds the search to fit it."""

from acoustic.gmm.hmms import HmmSet
from acoustic.scorer import Scorer
from decoder.recognition.family import Family


def family_of(scorer: Scorer) -> Family:
    """HMMs if the scorer's units are senones, and CTC if they are labels."""
    if isinstance(scorer.units, HmmSet):
        from decoder.recognition.hmm import HmmFamily

        return HmmFamily(scorer)
    from decoder.recognition.ctc import CtcFamily

    return CtcFamily(scorer)
