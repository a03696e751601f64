"""What is worked out from a document: the book as it reads, today's day, and the line at hand.

Each is a pure function of the parts of the document that it depends on, and is cached. So a drag
does not read the book again, and an undo finds the earlier reading.
"""
