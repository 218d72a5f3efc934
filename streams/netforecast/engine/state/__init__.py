"""What the stages store and send to each other: the records, their stored formats, and the migrations."""
