"""PocketSphinx as a command, to time beside ours: SETTINGS_AS_JSON AUDIO... gives trn lines."""

import json
import sys
from pathlib import Path

import pocketsphinx
import soundfile


def main() -> None:
    decoder = pocketsphinx.Decoder(loglevel="ERROR", **json.loads(sys.argv[1]))
    for path in sys.argv[2:]:
        decoder.start_utt()
        decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
        decoder.end_utt()
        best = decoder.hyp()
        print(f"{best.hypstr if best else ''} ({Path(path).stem})")


if __name__ == "__main__":
    main()
