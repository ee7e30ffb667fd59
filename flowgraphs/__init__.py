"""GNU Radio flowgraphs and the worker that hosts them. GPL-3.0-or-later.

This package runs under whichever Python has GNU Radio, from 3.10 on, and imports only the standard
library, numpy, zmq, pmt and gnuradio.
"""
