"""GNU Radio flowgraphs and the worker that hosts them. GPL-3.0-or-later."""
