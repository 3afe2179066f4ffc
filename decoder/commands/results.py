"""The transcripts of commands."""

from collections.abc import Sequence
from dataclasses import replace

from decoder.lattice import join_lattices
from decoder.transcript import Transcript


def joined(results: Sequence[Transcript]) -> Transcript:
    """One transcript for a recording: its commands together, and rejected if there is none."""
    if len(results) == 1:
        return results[0]
    commands = [result for result in results if not result.rejected]
    tagged: dict[str, list[str]] = {}
    for command in commands:
        for tag, words in (command.tags or {}).items():
            tagged.setdefault(tag, []).extend(words.split())
    lattices = [result.lattice for result in commands or results if result.lattice is not None]
    return Transcript(
        words=tuple(word for command in commands for word in command.words),
        score=sum(command.score for command in commands),
        nbest=commands[0].nbest if len(commands) == 1 else (),
        lattice=join_lattices(lattices, [0.0] * len(lattices)) if lattices else None,
        tags={tag: " ".join(words) for tag, words in tagged.items()},
        rejected=not commands,
    )


def delayed(result: Transcript, seconds: float) -> Transcript:
    """The same words, alternatives and lattice, that much later."""
    words = tuple(
        replace(word, start=round(word.start + seconds, 6), end=round(word.end + seconds, 6))
        for word in result.words
    )
    nbest, lattice = tuple(delayed(other, seconds) for other in result.nbest), result.lattice
    if lattice is not None:
        lattice = replace(lattice, times=lattice.times + seconds)
    return replace(result, words=words, nbest=nbest, lattice=lattice)
