"""How hard the tree search prunes."""

from dataclasses import dataclass, fields

from _lextree.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Beams:
    """Widths are in nats below the best path, look-ahead included. `math.inf` opens one."""

    #: For any path.
    beam: float = 100.0
    #: For a path whose word has just been scored.
    word_beam: float = 70.0
    #: Below the best linguistic context at the same node.
    context_beam: float = 40.0
    #: The most HMMs that survive a frame.
    max_active: int = 650
    #: The most linguistic contexts at one node.
    max_contexts: int = 12
    #: Below the best whole path, for a link to stay in the lattice.
    lattice_beam: float = 60.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not getattr(self, field.name) > 0:
                raise InputError(f"{field.name} must be above 0, not {getattr(self, field.name)}")


PRESETS = {
    "fast": Beams(beam=90.0, word_beam=58.0, context_beam=30.0, max_active=220, max_contexts=5),
    "default": Beams(),
    "accurate": Beams(
        beam=130.0, word_beam=95.0, context_beam=60.0, max_active=4000, max_contexts=32
    ),
}
#: The default language model gains about half a point of WER from the beams above. One that suits
#: the speech better gains a whole point. A grammar and a boosted phrase need them too.
DEFAULT_LM_PRESETS = {
    **PRESETS,
    "fast": Beams(beam=77.0, word_beam=48.0, context_beam=30.0, max_active=300, max_contexts=5),
    "default": Beams(beam=90.0, word_beam=58.0, context_beam=30.0, max_active=350, max_contexts=6),
}
