"""The stages that keep the rules' results current: facts in, changed rows out. No Kafka, files or clock."""
