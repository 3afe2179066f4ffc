site_name: lextree
site_dir: build/site
theme: readthedocs
hooks: [docs/api_hook.py]
exclude_docs: |
  *.py
  __pycache__
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warnings: false }
            show_root_heading: true
            show_source: false
            show_root_full_path: false
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
nav:
  - index.md
  - Transcribe: [decoding.md, neural-models.md, recordings.md, scoring.md]
  - Use your own words: [words.md, language-models.md, neural-language-models.md, lattices.md]
  - Take commands: [commands.md, assistant.md]
  - Make subtitles: [alignment.md]
  - Bring your own model: [ctc.md, acoustic-models.md]
  - Study the papers: [results/papers.md, class-models.md, tree-search.md, stack-search.md]
  - Reference: [api.md, formats.md, architecture.md, performance.md]
  - Results:
      - results.md
      - results/neural-models.md
      - results/speed.md
      - results/ctc.md
      - results/commands.md
      - results/alignment.md
      - results/neural-rescoring.md
      - results/ngrams.md
      - results/classes.md
      - results/rescoring.md
      - results/stack-search.md
      - results/acoustic-models.md
      - results/recordings.md
      - results/words.md
