"""Letter-to-sound accuracy on a tenth of a dictionary's words, learned from the rest."""

import random

from decoder.wer import align_words
from lexicon import Dictionary, LetterToSound, read_dictionary
from recipes.common import print_table, recipe_parser


def accuracy(rules: LetterToSound, held_out: Dictionary) -> tuple[float, float, float]:
    """Percent of words right, of phones right, and of words right within three guesses.

    A guess is held against the nearest of its word's pronunciations. Inserted phones count
    against it, and a word with no guess has every phone wrong.
    """
    words_right = nearly_right = errors = phones = 0
    for word, entry in held_out.items():
        truths = [truth.phones for truth in entry]
        guesses = [guess.phones for guess in rules.pronounce(word, 3)] or [()]
        distance, length = min(
            (sum(pair.kind != "C" for pair in align_words(truth, guesses[0])), len(truth))
            for truth in truths
        )
        words_right += distance == 0
        nearly_right += any(guess in truths for guess in guesses)
        errors, phones = errors + distance, phones + length
    count = len(held_out)
    return 100 * words_right / count, 100 - 100 * errors / phones, 100 * nearly_right / count


def main() -> None:
    parser = recipe_parser(__doc__)
    parser.add_argument("--dict", help="the dictionary (default: US English)")
    arguments = parser.parse_args()
    dictionary = read_dictionary(arguments.dict)
    words = sorted(dictionary)
    random.Random(0).shuffle(words)
    if arguments.quick:
        words = words[:5000]
    tenth = len(words) // 10
    held_out, rest = Dictionary({word: dictionary[word] for word in words[:tenth]}), words[tenth:]
    rows = []
    for size in (len(rest) // 100, len(rest) // 10, len(rest)):
        rules = LetterToSound(Dictionary({word: dictionary[word] for word in rest[:size]}))
        rows.append((size, *accuracy(rules, held_out)))
    header = ("Words learned from", "Words right, %", "Phones right, %", "Right in 3 guesses, %")
    print_table(f"Letter-to-sound on {tenth} held-out words", header, rows)


if __name__ == "__main__":
    main()
