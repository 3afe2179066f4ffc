"""Training on parts of AN4, and decoding them with our decoder and with PocketSphinx."""

import pocketsphinx

from acoustic.audio import find_recordings, read_audio
from acoustic.training import TrainingSettings, train_acoustic_model
from decoder import Recognizer
from decoder.wer import word_errors
from lexicon.references import read_references


class An4:
    def __init__(self, folder):
        self.dictionary, self.lm = folder / "etc/an4.dic", folder / "etc/an4.lm"
        self.transcripts = folder / "etc/an4_train.transcription"
        self.texts = read_references(self.transcripts)
        self.paths = [path for _, path in find_recordings(folder / "wav/an4_clstk")]

    def train(self, paths, folder, jobs=1, scheduler=None, **settings):
        texts = {path.stem: self.texts[path.stem] for path in paths}
        settings = TrainingSettings(**{"passes": 1, **settings})
        return train_acoustic_model(
            paths,
            texts,
            folder,
            dictionary=self.dictionary,
            settings=settings,
            jobs=jobs,
            scheduler=scheduler,
        )

    def wer(self, paths, transcribe):
        texts = {path.stem: transcribe(path) for path in paths}
        return word_errors(self.texts, texts, skip_missing=True).wer

    def ours(self, model):
        recognizer = Recognizer(model=model, dictionary=self.dictionary, lm=self.lm)
        return lambda path: recognizer.transcribe(path).text

    def peer(self, model):
        decoder = pocketsphinx.Decoder(hmm=str(model), dict=str(self.dictionary), lm=str(self.lm))

        def transcribe(path):
            samples = read_audio(path, decoder.config["samprate"])
            decoder.start_utt()
            decoder.process_raw((samples * 32767).astype("<i2").tobytes(), full_utt=True)
            decoder.end_utt()
            return decoder.hyp().hypstr if decoder.hyp() else ""

        return transcribe
