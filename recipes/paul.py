"""Paul, "Experience with a Stack Decoder-Based HMM CSR and Back-Off N-Gram Language Models".

Backoff against padded models; fair, cheating and word-pair grammars in recognition; and the stack
search against the tree search. The speech is `an4`, unless you give your own. His search errors
are in `recipes.stack_search`.
"""

import argparse
import math
from pathlib import Path

import lm
from decoder import Recognizer, Weights
from lexicon.text import read_sentences
from recipes.common import print_table, recipe_parser
from recipes.support import paul_perplexity
from recipes.support.searches import Task, an4_task, run_searches, stack_search
from recipes.support.side_by_side import add_speech_options, find_speech

#: The perplexity and WER of the paper's Table 2, on the Resource Management task.
PAPER = {
    "Word-pair, no probabilities": (60, 1.7),
    "Bigram, fair": (26, 3.0),
    "Bigram, cheating": (16, 1.5),
}


def main() -> None:
    parser = recipe_parser(__doc__)
    add_speech_options(parser)
    parser.add_argument("--text", type=Path, help="with --audio: sentences to train grammars on")
    parser.add_argument("--dict", type=Path, help="with --audio: a pronunciation dictionary")
    arguments = parser.parse_args()
    if (arguments.audio is None) != (arguments.text is None):
        parser.error("--audio and --text go together")

    paul_perplexity.report(arguments.work, arguments.quick)
    if not arguments.no_speech:
        report_grammars(find_task(arguments))


def find_task(arguments: argparse.Namespace) -> Task:
    if arguments.audio is None:
        task = an4_task()
    else:
        speech = find_speech(arguments.audio, arguments.ref)
        task = Task(speech, list(read_sentences(arguments.text)), arguments.dict)
    return task._replace(speech=task.speech.every(130)) if arguments.quick else task


def report_grammars(task: Task) -> None:
    word_pair = task.grammar("word-pair", cheat=True)
    unscored = task.grammar("word-pair", cheat=True, normalize=False)
    grammars = {
        "None: all words alike": task.grammar("uniform"),
        "Word-pair, no probabilities": unscored,
        "Word-pair, followers alike": word_pair,
        "Bigram, fair": task.grammar("katz", 2),
        "Bigram, cheating": task.grammar("katz", 2, cheat=True),
        "Trigram, fair": task.grammar("katz", 3),
        "Trigram, cheating": task.grammar("katz", 3, cheat=True),
    }
    rows = []
    for name, grammar in grammars.items():
        perplexity = lm.perplexity(word_pair if grammar is unscored else grammar, task.test)
        weights = penalty_in_place_of(word_pair, task) if grammar is unscored else Weights()
        recognizer = Recognizer(lm=grammar, dictionary=task.dictionary, weights=weights)
        searches = {"tree": recognizer.new_search(), "stack": stack_search(recognizer)}
        wers = [outcome.wer for outcome in run_searches(recognizer, searches, task.speech).values()]
        rows.append([name, perplexity.perplexity, *wers, *PAPER.get(name, ("", ""))])
    header = ["Grammar", "Perplexity", "Tree WER %", "Stack WER %", "Paul: perplexity", "WER %"]
    print_table(f"Grammars in recognition: {task.speech}", header, rows)


def penalty_in_place_of(grammar: lm.LanguageModel, task: Task) -> Weights:
    """Weights that charge each word what the grammar's probabilities would on average."""
    usual, nats = Weights(), math.log(lm.perplexity(grammar, task.training).perplexity)
    return Weights(insertion_penalty=usual.insertion_penalty + usual.language_weight * nats)


if __name__ == "__main__":
    main()
