"""Maps a Grid, a column at a time."""
