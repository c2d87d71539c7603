"""Commands as words: read into options, and written from them."""
