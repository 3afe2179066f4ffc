"""A model's parameters as a bundle of arrays, for the cache and for checkpoints."""

from _lextree.arrayfile import Bundle
from acoustic.gmm.hmms import HmmSet
from acoustic.gmm.mixtures import Mixtures

_HMM_ARRAYS = ("triphones", "senones", "transition_ids", "transitions")


def pack_parameters(hmms: HmmSet, mixtures: Mixtures) -> Bundle:
    """The bundle shares their arrays."""
    arrays = {name: getattr(hmms, name) for name in _HMM_ARRAYS} | mixtures._asdict()
    return Bundle({"phones": hmms.phones, "silence": hmms.silence}, arrays)


def unpack_parameters(bundle: Bundle) -> tuple[HmmSet, Mixtures]:
    """Undo `pack_parameters`."""
    meta, arrays = bundle
    mixtures = Mixtures(*(arrays[name] for name in Mixtures._fields))
    hmms = HmmSet(
        phones=tuple(meta["phones"]),
        silence=meta["silence"],
        senone_count=len(mixtures.weights),
        **{name: arrays[name] for name in _HMM_ARRAYS},
    )
    return hmms, mixtures
