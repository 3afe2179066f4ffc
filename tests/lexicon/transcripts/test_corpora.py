"""Corpora as they are published, and finding each recording's text in them."""

import pickle

import pytest

from lexicon import InputError, read_references
from lexicon.references import read_for_scoring, references_for
from lexicon.transcripts import Span
from tests.fuzzing import fuzz

ONE, TWO = '"Yes, it is.', "go left"
RECORDINGS = [("c_1", "corpus/wavs/c_1.flac"), ("c_2", "corpus/wavs/c_2.flac")]
FORMS = {
    "Common Voice": "client_id\tpath\tsentence_id\tsentence\tage\n"
    f"9f\tc_1.mp3\t7\t{ONE}\t\n9f\tc_2.mp3\t8\t{TWO}\tteens\n",
    "audio folder": f'file_name,transcription\nd/c_1.wav,"""Yes,\nit is."\nd/c_2.wav,{TWO}\n',
    "DeepSpeech": f'wav_filename,wav_filesize,transcript\n/x/c_1.wav,9,"""Yes, it is."\n'
    f"C:\\x\\c_2.wav,9,{TWO}",
    "Excel": f'sep=;\nMy recordings;\n;\nFile Name;Text\nc_1.WAV;"""Yes, it is."\nC_2;{TWO}\n;\n',
    "pandas": f"\tid\ttext\n0\tc_1\t{ONE}\n1\tc_2\t{TWO}\n",
    "numbered sentences": f"id\tpath\ttext\n7\tc_1.wav\t{ONE}\n7\tc_2.wav\t{TWO}\n",
    "LJSpeech": f'c_1|"Y., it is.|{ONE}\nc_2|go l.|{TWO}\n',
    "file list": f"wavs/c_1.wav|{ONE}|speaker_1\nwavs/c_2.wav|{TWO}|speaker_1\n",
    "LibriTTS": f"c_1\t{ONE}\t{ONE}\nc_2\t{TWO}\t{TWO}\n",
    "FLEURS": f"7\tc_1.wav\t{ONE}\t{ONE}\ty e s |\t99\tMALE\n"
    f"7\tc_2.wav\tGo left.\t{TWO}\tg o |\t99\tMALE\n",
    "no header": f'```csv\nA title,\nc_1.wav,"""Yes, it is."\nc_2.wav,{TWO}\n```\n',
    "file names": f"wavs/c_1.wav {ONE}\nc_2.mp3 {TWO}\n",
    "tabs in the text": 'c_1\t"Yes,\tit is.\nc_2\tgo left\n',
    "Festvox": '( c_1 "\\"Yes, it is." )\n( c_2 "go left" )\n',
    "NeMo": '{"audio_filepath": "/x/c_1.wav", "duration": 1, "text": "\\"Yes, it is."}\n'
    '{"audio_filepath": "/x/c_2.wav", "offset": 0, "duration": 1, "text": "go left"}\n',
    "a JSON list": '// mine\n[\n {\n "audio": {"path": "c_1.wav"},\n'
    ' "sentence": "\\"Yes, it is."\n },\n'
    ' {"id": 5, "path": "c_2.wav", "text": "go left"}\n]',
    "WeNet": '{"key": "c_1", "txt": "\\"Yes, it is."}\n{"key": "c_2", "txt": "go left"}\n',
    "Lhotse's cuts": '{"id": "c_1", "supervisions": [{"text": "\\"Yes,"}, {"text": "it is."}]}\n'
    '{"id": "c_2", "supervisions": [{"text": "go left"}]}\n',
    "wav2letter": f"c_1 /x/c_1.flac 1500.0 {ONE}\nc_2 /x/c_2.flac 900 {TWO}\n",
    "JSON by id": '{"c_1": "\\"Yes, it is.", "c_2": {"wav": "x.wav", "words": "go left"}}',
}
SPOKEN = "Open the door, 42 please & thanks"
SUBTITLES = {
    "srt": "1\n00:00:00,500 --> 00:00:02,000\n{\\an8}<i>Open the</i>\ndoor,\n\n"
    "2\n00:00:02,000 --> 00:00:03,000\n42\n\n3\n00:00:03,000 --> 00:00:04,000\n\n"
    "4\n00:00:04,000 --> 01:00:05,250\n[door slams]\n- JOHN: please & thanks\n",
    "vtt": "WEBVTT - a talk\n\nSTYLE\n::cue { color: red }\n\nfirst\n"
    "00:00.500 --> 00:02.000 line:0\n"
    "<v Ann>Open <00:01.000>the door,\n\nNOTE not said\nat all\n\nthe end\n"
    "00:02.000 --> 01:00:05.250\n42\n(sighs) please &amp; thanks\n",
    "rolling vtt": "WEBVTT\n\n00:00:00.500 --> 00:00:02.000\n \n"
    "Open<00:00:01.000><c> the door,</c>\n\n"
    "00:00:02.000 --> 00:00:02.010\nOpen the door,\n \n\n"
    "00:00:02.010 --> 01:00:05.250\nOpen the door,\n42<00:00:03.000><c> please &amp; thanks</c>\n",
    "sbv": "0:00:00.500,0:00:02.000\nOpen the door,\n\n0:00:02.000,1:00:05.250\n"
    ">> 42 please & thanks\n",
    "ass": "[Script Info]\nScriptType: v4.00+\n[V4+ Styles]\n[Events]\n"
    "Comment: 0,0:00:00.00,0:00:01.00,Default,,0,0,0,,not said\n"
    "Dialogue: 0,0:00:00.50,1:00:05.25,Default,,0,0,0,,{\\i1}Open the door,\\N42 please & thanks\n",
    "ttml": '<tt xmlns="http://www.w3.org/ns/ttml"><body><div><p begin="00:00:00.500" '
    'end="01:00:05.250">Open the door,<br/>42 please &amp; thanks</p></div></body></tt>',
}
TEXTGRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0 2 <exists> 2\n'
    '"IntervalTier"\n"phones"\n0 2 1\n0 2 "G"\n'
    '"IntervalTier"\n"words"\n0 2 3\n0 1 "go"\n1 1.5 ""\n1.5 2 "left"\n'
)


@pytest.fixture
def write(tmp_path):
    def written(text, name="file"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_recordings_their_texts(write, form):
    assert references_for(RECORDINGS, write(FORMS[form])) == {"c_1": ONE, "c_2": TWO}


@pytest.mark.parametrize("form", SUBTITLES)
def test_subtitles(write, form):
    text = read_references(write(SUBTITLES[form], "talk.sub"))["talk"]
    assert (text, text.kind, text.spans[0].start, text.spans[-1].end) == (
        SPOKEN,
        "cues",
        0.5,
        3605.25,
    )


def test_cues_stay_as_written(write):
    text = pickle.loads(pickle.dumps(read_references(write(SUBTITLES["srt"]))["file"]))
    written = ["Open the\ndoor,", "42", "", "[door slams]\n- JOHN: please & thanks"]
    assert [cue.text for cue in text.spans] == written
    assert ([cue.line for cue in text.spans], text.source) == ([2, 7, 11, 14], SUBTITLES["srt"])


@pytest.mark.parametrize(
    "text",
    [
        "go left",
        '{\n "text": " go left",\n "segments": [{"id": 0, "text": " go left"}]\n}',
        "start\tend\ttext\n0\t900\tgo\n900\t2000\tleft\n",
        "0.0\t0.9\tgo on\n0.9\t2.0\tleft\n",
        "1\n00:00:00,000 --> 00:00:02,000\ngo left\n",
        "talk go left",
        TEXTGRID,
    ],
)
def test_one_recording_needs_no_id(write, text):
    found = references_for([("talk", "talk.wav")], write(text))
    assert found == {"talk": "go on left" if "go on" in text else "go left"}


@pytest.mark.parametrize(
    "text",
    [
        "talk of the town\ntalk again",
        "1984 was a year",
        "Yes, it is.\n\nNo, it isn't.",
        "Hello there (laughs)",
        "It rained (a lot)\nall day\nand all night (again)",
        "JOHN:\tHello.\nMARY:\tHi.",
        "1. Open it.\n2. Shut it.",
        "[00:01] Hello\n[00:03] there",
    ],
)
def test_prose_keeps_every_word_and_line(write, text):
    assert references_for([("talk", "talk.wav")], write(text)) == {"talk": text.replace("\t", " ")}


@pytest.mark.parametrize("text", ["c_7 go left", "go left (c_7)", "7 go left\n8 go right"])
def test_another_recordings_text_is_not_taken(write, text):
    with pytest.raises(InputError, match="none of its ids"):
        references_for(RECORDINGS[:1], write(text))


def test_files_with_one_stem_are_told_apart_by_their_folders(write, tmp_path):
    recordings = [("a-x", "in/a/x.wav"), ("b-x", "in/b/x.wav")]
    assert references_for(recordings, write("path,text\nb/x.mp3,go\n")) == {"b-x": "go"}
    write("yes", "texts/a/x.txt"), write("no", "texts/b/x.txt"), write("MIT", "texts/LICENSE.txt")
    assert references_for(recordings, tmp_path / "texts") == {"a-x": "yes", "b-x": "no"}
    assert references_for([("x", "in/b/x.wav")], tmp_path / "texts") == {"a/x": "yes", "x": "no"}


@pytest.mark.parametrize(
    "files",
    [
        {
            "validated.tsv": FORMS["Common Voice"],
            "test.tsv": FORMS["Common Voice"],
            "clip_durations.tsv": "clip\tms\nc_1.mp3\t9\n",
        },
        {"README.txt": "About", "train/metadata.csv": FORMS["audio folder"]},
        {"metadata.csv": FORMS["LJSpeech"]},
        {"c.trans.tsv": FORMS["LibriTTS"], "c_1.original.txt": "x"},
        {"transcripts.txt": f"c_1\t{ONE}\nc_2\t{TWO}", "segments.txt": "c_1\turl\t0\t1"},
        {"C_1.TXT": f"0 46797 {ONE}", "c_2.wav.txt": TWO},
        {
            "c_1.en.vtt": f"WEBVTT\n\n00:00.000 --> 00:01.000\n{ONE}",
            "c_2.vtt": f"00:00.000 --> 00:01.000\n{TWO}",
        },
        {"text": f"u1 {ONE}\nu2 {TWO}", "wav.scp": "u1 /x/c_1.wav\nu2 sox c_2.flac -t wav - |"},
    ],
)
def test_folders(write, tmp_path, files):
    for name, text in files.items():
        write(text, name)
    assert references_for(RECORDINGS, tmp_path) == {"c_1": ONE, "c_2": TWO}


def test_the_parts_of_a_long_recording_keep_their_times(write):
    part = '{{"audio_filepath": "c_1.wav", "offset": {}, "duration": 2, "text": "{}"}}\n'
    write("u2 c_1 3 5.0\nu1 c_1 0 2\n", "kaldi/segments")
    manifest, kaldi = (
        write(part.format(3, "left") + part.format(0, "go")),
        write("u2 left\nu1 go", "kaldi/text"),
    )
    for path in (manifest, kaldi):
        text = references_for(RECORDINGS, path)["c_1"]
        assert (text, text.spans) == ("go left", (Span(0, 2, "go"), Span(3, 5, "left")))
    assert read_references(kaldi) == {"u2": "left", "u1": "go"}


@pytest.mark.parametrize(
    "text",
    [
        '{"audio": "c_1.wav", "offset": "3.0", "duration": "2", "text": "left"}\n'
        '{"audio": "c_1.wav", "offset": "0", "duration": "2", "text": "go"}\n',
        '[{"file": "c_1.wav", "start": 0, "end": 2, "text": "go"},\n'
        '{"file": "c_1.wav", "start": 3, "end": 5, "text": "left"}]',
        "File;Start time;End time;Text\nc_1.wav;0;2,0;go\nc_1.wav;0:03;00:00:05,000;left\n",
        "id,start,end,text\nc_1,0,2,go\nc_1,3,5,left\n",
        "ID,duration,wav,start,stop,wrd\nu1,2,c_1.wav,0,32000,go\nu2,2,c_1.wav,48000,80000,left\n",
    ],
)
def test_tables_and_manifests_mark_parts_in_many_ways(text, write):
    spans = references_for(RECORDINGS, write(text))["c_1"].spans
    assert spans == (Span(0, 2, "go"), Span(3, 5, "left"))


@pytest.mark.parametrize(
    "text",
    [
        "0 100000 sil\n100000 900000 go -71.5\n900000 900000 sp\n900000 1500000 left\n",
        '#!MLF!#\n"*/c_1.lab"\ngo\nleft\n.\n"*/c_3.lab"\ngo\n.\n',
        '#!MLF!#\n"x/c_1.rec"\n0 900 go -3.5\n900 1500 left -2\n///\n0 1500 no -9\n.\n',
        '{"segments": [{"id": 0, "start": 0, "text": "go"}, {"id": 1, "start": 1, "text": "left"}],'
        ' "word_segments": []}',
        '[{"text": "go", "start": 0, "duration": 1}, {"text": "left", "start": 1, "duration": 1}]',
    ],
)
def test_labels_and_segments_of_one_recording(text, write):
    assert references_for(RECORDINGS[:1], write(text))["c_1"] == "go left"


def test_numbered_sentences_are_no_labels_and_a_cut_mlf_is_refused(write):
    assert read_references(write("1 1984 came\n2 2001 went\n")) == {
        "1": "1984 came",
        "2": "2001 went",
    }
    with pytest.raises(InputError, match="line 2: these labels do not end"):
        read_references(write('#!MLF!#\n"*/c_1.lab"\ngo\n'))


def test_a_result_goes_with_the_plain_text_of_its_name(write):
    files = write("Go left.\n\nGo right.\n", "talk.txt"), [write("talk go on\n", "heard.txt")]
    truth, heard = read_for_scoring(*files)
    assert (truth["talk"].split(), heard) == (["Go", "left.", "Go", "right."], {"talk": "go on"})


def test_where_a_clip_came_from_is_no_part_of_it(write):
    table = write("audio,begin_time,end_time,text\nc_1.wav,70,72,go\nc_2.wav,80,82,left\n")
    assert [type(text) for text in references_for(RECORDINGS, table).values()] == [str, str]


@pytest.mark.parametrize("offset", ["NaN", '"soon"', "-1", "[1]"])
def test_an_offset_that_is_no_time_is_refused(offset, write):
    record = f'{{"audio": "c_1.wav", "offset": {offset}, "duration": 2, "text": "go"}}'
    with pytest.raises(InputError, match="line 1: offset is not a time"):
        read_references(write(record))


@pytest.mark.parametrize(
    "text",
    [
        "a A 0 1 hi\na A 1 1.5 42\n",
        "a A .5 1e-1 hi NA lex ann\na A 0,9 0,2 42 0.9\n",
        "a 1 * * <ALT_BEGIN>\na 1 0.1 0.2 hi\na 1 * * <ALT>\na 1 * * <ALT_END>\na 1 0.9 0.2 42\n",
        "a 1 7 0.0 1.0 <o,f0,male> {hi/hello}\n"
        "a 1 7 1.0 2.0 ignore_time_segment_in_scoring\na 1 7 2 3.5 42\n",
    ],
)
def test_forms_of_ctm_and_stm(write, text):
    assert read_references(write(text)) == {"a": "hi 42"}


def test_dictated_digits_are_not_times(write):
    assert read_references(write("u1 1 2 3 4\nu2 5 6 7 8")) == {"u1": "1 2 3 4", "u2": "5 6 7 8"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a { b / c (u1)", "line 1: the braces"),
        ("a 1 s 0.0 1.0 x\na 1 s 2.0 1.0 y\n", "line 2: the segment ends before"),
        ("a 1 s 0.0 1.0 x\na 1 s 1.0 2.0 x\na 1 s 2.0\n", "line 3: not an STM line"),
        ("a 1 0.0 1.0 x\na 1 * * <ALT_BEGIN>\na 1 1.0 1.0 x\n", "no <ALT_END>"),
        ("path,votes\nc_1.wav,2\n", "line 1: no column is named text"),
        ("path,text,votes\nc_1.wav,yes, no,2\n", "line 2: 4 cells under 3 columns"),
        ('path,text\nc_1.wav,"yes\nc_2.wav,no\n', "line 2: the row's quotation marks"),
        ("path,text\nc_1.wav,yes\nc_1.wav,no\n", "line 3: the id c_1 is given twice"),
        ('{"id": "a", "text": "x"}\n{"text": "y"}\n', "line 2: not a JSON object"),
        (SUBTITLES["srt"] + "\n5\n00:00:09,000 --> soon\nx\n", "line 19: the times of this cue"),
        (SUBTITLES["ttml"][:-9], "damaged TTML"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(InputError, match=message):
        read_references(write(text))


def test_fuzz(tmp_path):
    nist = ["a 1 s 0.0 1.0 { x / @ } (y)\na 2 s 1.0 2.0 z\n", "a { b / { c / d } } (u1)\n"]
    for sample in (*FORMS.values(), *SUBTITLES.values(), *nist, TEXTGRID):
        fuzz(read_references, sample.encode(), tmp_path, rounds=60)
