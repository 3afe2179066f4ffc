"""From audio to transcripts: the recogniser, its streams, and long recordings."""
