"""Sphinx model folders, as PocketSphinx reads them and SphinxTrain writes them."""
