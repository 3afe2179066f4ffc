"""The JSpeech Grammar Format, as in the W3C Note of 5 June 2000."""
