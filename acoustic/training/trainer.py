"""Training a model from recordings, transcripts and a dictionary."""

import contextlib
import statistics
from collections.abc import Iterable, Mapping
from pathlib import Path

from threadpoolctl import threadpool_limits

from _lextree.cache import fingerprint
from _lextree.errors import InputError, StrPath, log
from _lextree.workers import Workers
from acoustic.features.front_end import FrontEnd
from acoustic.gmm.alignment.phone_graph import PhoneSet
from acoustic.gmm.alignment.spelling import Speller
from acoustic.gmm.model import AcousticModel
from acoustic.sphinx.mdef import MAX_PHONES, SILENCE
from acoustic.sphinx.writing import check_destination, save_acoustic_model
from acoustic.training import checkpoint, shards
from acoustic.training.corpus import gather_utterances, warn_of
from acoustic.training.passes import Speech
from acoustic.training.schedule import Schedule
from acoustic.training.settings import TrainingSettings
from acoustic.training.statistics import Pass
from lexicon.dictionary import Dictionary, read_dictionary


def train_acoustic_model(
    audio: StrPath | Iterable[StrPath],
    references: StrPath | Mapping[str, str],
    folder: StrPath,
    *,
    dictionary: Dictionary | StrPath | None = None,
    fillers: Mapping[str, str] | None = None,
    settings: TrainingSettings | None = None,
    guess_pronunciations: bool = True,
    strict: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> tuple[Pass, ...]:
    """Train from a flat start, write a Sphinx model to `folder`, and return how the passes went.

    Features and checkpoints are kept in `folder` + ".training" until the model is written. The
    same call after an interruption carries on from the last pass.

    Args:
        audio: Files and folders.
        references: The text of each recording, by id; or a file or folder of them.
        dictionary: Its phones become the model's. The default is the US English one.
        fillers: The phone of each noise word that the transcripts mark.
        settings: The kind and size of the model.
        guess_pronunciations: Use letter-to-sound for unknown words, and keep their utterances.
        strict: Stop if a word, a transcript or a recording is missing, or a file is unreadable.
        jobs: The number of worker processes.
        scheduler: The address of a Dask scheduler, whose workers see the same files.
    """
    settings = settings or TrainingSettings()
    check_destination(folder)
    dictionary = dictionary if isinstance(dictionary, Dictionary) else read_dictionary(dictionary)
    fillers = {"<sil>": SILENCE, **(fillers or {})}
    phones = _phone_set(dictionary, fillers)
    speller = Speller(dictionary, fillers)
    utterances = gather_utterances(
        audio, references, speller, guess_pronunciations=guess_pronunciations, strict=strict
    )
    hours = sum(utterance.seconds for utterance in utterances) / 3600
    rate = statistics.median(utterance.sample_rate for utterance in utterances)
    front_end = FrontEnd(settings.features_for(rate))
    log.info("%d utterances, %.2f hours, at %d Hz", len(utterances), hours, front_end.sample_rate)

    target = Path(folder).resolve()
    work = target.with_name(f"{target.name}.training")
    with threadpool_limits(1), Workers(jobs, scheduler) as workers:
        work.mkdir(parents=True, exist_ok=True)
        made = shards.make_shards(utterances, front_end, phones, work, workers)
        key = fingerprint([repr(settings), *(shard.path.name for shard in made)])
        schedule = Schedule(Speech(made, workers), phones, front_end.settings, settings)
        state = schedule.run(work / (key + checkpoint.SUFFIX))
    save_acoustic_model(AcousticModel(*schedule.parameters(state), fillers), folder)
    _clear_away(work)

    warn_of("utterances that could not be aligned", sorted(state.passes[-1].skipped))
    said = {
        phone
        for utterance in utterances
        for word in utterance.words
        for pronunciation in word
        for phone in pronunciation.phones
    }
    warn_of("phones that no transcript has", sorted(set(phones.phones) - said - {SILENCE}))
    return state.passes


def _phone_set(dictionary: Dictionary, fillers: Mapping[str, str]) -> PhoneSet:
    # Sorted as bytes, because PocketSphinx finds phones by binary search.
    names = sorted({*dictionary.phones, *fillers.values(), SILENCE}, key=str.encode)
    if len(names) > MAX_PHONES:
        raise InputError(f"the dictionary has {len(names)} phones; the most is {MAX_PHONES}")
    return PhoneSet(names, names.index(SILENCE), set(fillers.values()))


def _clear_away(work: Path) -> None:
    """Remove what this run and earlier ones left, and nothing else."""
    for suffix in (shards.SUFFIX, checkpoint.SUFFIX):
        for path in [*work.glob(f"*{suffix}"), *work.glob(f".*{suffix}.*.part")]:
            path.unlink()
    with contextlib.suppress(OSError):
        work.rmdir()
