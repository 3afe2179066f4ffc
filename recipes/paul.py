"""Paul, "Experience with a Stack Decoder-Based HMM CSR and Back-Off N-Gram Language Models".

Backoff against padded models; fair, cheating and word-pair grammars in recognition; and the speed
of the stack search and its fast match, at a vocabulary of his size. His search errors are in
`recipes.stack_search`.
"""

import math
from pathlib import Path

import lm
from decoder import Recognizer, Search, Weights
from lexicon.text import read_sentences
from recipes.common import print_table, recipe_parser
from recipes.support import paul_perplexity
from recipes.support.fast_match import report_fast_match
from recipes.support.searches import (
    ORDERINGS,
    Task,
    an4_task,
    librispeech_task,
    run_searches,
    stack_search,
    task_of_his_size,
)
from recipes.support.side_by_side import Speech, add_speech_options, find_speech, p_value

PARTS = ("perplexity", "grammars", "grammars-dev", "speed", "fast-match")
#: The perplexity and WER of the paper's Table 2, on the Resource Management task.
PAPER = {"Word-pair": "60, 1.7", "Bigram, fair": "26, 3.0", "Bigram, cheating": "16, 1.5"}
#: He needs a tiny epsilon without probabilities and a large one with them, and finds this speed.
PAPER_SPEEDS = {
    "No grammar": (0.001, "faster"),
    "Word-pair": (0.001, "similar"),
    "Bigram": (1.0, "slower"),
    "Trigram": (1.0, "slower"),
}
#: The searches are timed, and the fast match is watched, on one recording in this many.
SPEED_STEP, FAST_MATCH_STEP = 12, 8


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--part", choices=PARTS, help="run only this one")
    add_speech_options(parser)
    parser.add_argument("--text", type=Path, help="with --audio: sentences to train grammars on")
    parser.add_argument("--dict", type=Path, help="with --audio: a pronunciation dictionary")
    arguments = parser.parse_args()
    if (arguments.audio is None) != (arguments.text is None):
        parser.error("--audio and --text go together")
    parts = [arguments.part] if arguments.part else PARTS[: 1 if arguments.no_speech else None]
    quick, own = arguments.quick, None
    if arguments.audio:
        speech = find_speech(arguments.audio, arguments.ref)
        own = Task(speech, list(read_sentences(arguments.text)), arguments.dict)

    if "perplexity" in parts:
        paul_perplexity.report(arguments.work, quick)
    if "grammars" in parts:
        task = own or an4_task()
        report_grammars(task, task.speech.every(26) if quick else task.speech)
    if "grammars-dev" in parts and not (own or quick):
        report_grammars(task := librispeech_task(), task.speech)
    if {"speed", "fast-match"} & set(parts):
        task = own or task_of_his_size()
        speech = task.speech.shortest(1) if quick else task.speech
        if "speed" in parts:
            report_speeds(task, speech.every(SPEED_STEP))
        if "fast-match" in parts:
            uniform = Recognizer(lm=task.grammar("uniform"), dictionary=task.dictionary)
            report_fast_match(uniform, speech.every(FAST_MATCH_STEP))


def word_pair_grammar(task: Task) -> tuple[lm.BackoffModel, Weights, float]:
    """His grammar without probabilities, weights that stand in for them, and its perplexity."""
    even = task.grammar("word-pair", cheat=True)
    unscored = task.grammar("word-pair", cheat=True, normalize=False)
    return unscored, penalty_in_place_of(even, task), lm.perplexity(even, task.test).perplexity


def report_grammars(task: Task, speech: Speech) -> None:
    """Print his Table 2, from the tree search as his is from a time-synchronous one."""
    grammars = {"Word-pair": word_pair_grammar(task)}
    for name, cheat in (("Bigram, fair", False), ("Bigram, cheating", True)):
        bigram = task.grammar("katz", 2, cheat=cheat)
        grammars[name] = bigram, Weights(), lm.perplexity(bigram, task.test).perplexity
    searches = {}
    for name, (grammar, weights, _) in grammars.items():  # each numbers the words in its own way
        recognizer = Recognizer(lm=grammar, dictionary=task.dictionary, weights=weights)
        searches[name] = recognizer.new_search()
    outcomes = run_searches(recognizer, searches, speech)
    print_table(
        f"Grammars of {task.size:,} words: {speech}",
        ["Grammar", "Perplexity", "WER %", "p against the fair bigram", "Paul: perplexity, WER %"],
        [
            (
                *(name, grammars[name][2], outcome.wer),
                *(p_value(speech, outcomes["Bigram, fair"], outcome), PAPER[name]),
            )
            for name, outcome in outcomes.items()
        ],
    )


def report_speeds(task: Task, speech: Speech) -> None:
    """Print the stack search's cost with each grammar.

    The n-grams cheat, which brings their perplexity near that of his.
    """
    grammars = {
        "No grammar": (task.grammar("uniform"), Weights()),
        "Word-pair": word_pair_grammar(task)[:2],
        "Bigram": (task.grammar("katz", 2, cheat=True), Weights()),
        "Trigram": (task.grammar("katz", 3, cheat=True), Weights()),
    }
    searches, rows = dict[str, Search](), []
    for name, (grammar, weights) in grammars.items():
        recognizer = Recognizer(lm=grammar, dictionary=task.dictionary, weights=weights)
        epsilon = PAPER_SPEEDS[name][0]
        searches[f"{name}, tree"] = recognizer.new_search()
        searches[f"{name}, paul"] = stack_search(recognizer, ordering="paul", epsilon=epsilon)
        searches[f"{name}, envelope"] = stack_search(recognizer)
    outcomes = run_searches(recognizer, searches, speech)
    for name, (epsilon, his_speed) in PAPER_SPEEDS.items():
        tree, *stacks = (outcomes[f"{name}, {search}"] for search in ("tree", *ORDERINGS))
        rows.append(
            [
                *(name, f"{epsilon:g}"),
                *(one.cpu_seconds / tree.cpu_seconds for one in stacks),
                *(f"{one.popped:,}" for one in stacks),
                *(one.search_errors(tree) for one in stacks),
                his_speed,
            ]
        )
    columns = ("CPU", "Popped", "Search errors")
    print_table(
        f"The stack search against the tree search, with {task.size} words: {speech}",
        ["Grammar", "ε", *(f"{c}, {name}" for c in columns for name in ORDERINGS), "Paul's is"],
        rows,
    )


def penalty_in_place_of(grammar: lm.LanguageModel, task: Task) -> Weights:
    """Weights that charge each word what the grammar's probabilities would on average."""
    usual, nats = Weights(), math.log(lm.perplexity(grammar, task.training).perplexity)
    return Weights(insertion_penalty=usual.insertion_penalty + usual.language_weight * nats)


if __name__ == "__main__":
    main()
