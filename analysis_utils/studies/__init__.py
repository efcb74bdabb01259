"""What the chapters compute from a ``Study``, with a folder for each part of the book."""
