"""The columns of a table of places."""

from relaybench.files.tables import units
from relaybench.files.tables.terms import POSITION
from relaybench.files.tables.vocabulary import ColumnTerm, Vocabulary

PLACES = Vocabulary(
    {
        **POSITION,
        "id": ColumnTerm(vague="name label node user"),
        "height_m": ColumnTerm(units.HEIGHT, "antenna_height mast_height"),
        "gain_dbi": ColumnTerm(units.GAIN, "antenna_gain"),
        "cable_loss_db": ColumnTerm(units.GAIN, "feeder_loss line_loss"),
        "weight": ColumnTerm(units.COUNT, vague="demand priority"),
    }
)
