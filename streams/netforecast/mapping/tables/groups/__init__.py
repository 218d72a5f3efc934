"""Tables whose rows come in groups, and leave blank what a row above has said."""
